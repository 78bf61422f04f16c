"""What fills the terminal: the review, the running solve, and the dialogs over them."""
