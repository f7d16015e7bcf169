"""The public networks that `--dataset` names."""
