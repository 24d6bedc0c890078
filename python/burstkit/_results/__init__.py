"""What results share: frozen bases, predictions and batches."""
