"""What the tools that search share: ranges, and simulating points to judge their traces."""
