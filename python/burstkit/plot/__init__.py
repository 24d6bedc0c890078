"""Drawing that the methods' plots share. matplotlib is imported only when one is drawn."""
