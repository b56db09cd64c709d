"""What is built on monitors: checks of files, explanations, equivalence and plots."""
