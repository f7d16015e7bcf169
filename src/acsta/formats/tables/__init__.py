"""What the readers of tables share: headers, cells, units and faults."""
