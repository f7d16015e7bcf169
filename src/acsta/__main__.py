"""`python -m acsta` is the `acsta` command."""

from acsta.cli.main import acsta

acsta()
