"""What reviewers decided about a plan."""
