"""What may be sent: limits, UserRefNums and halts. It reads the books, and costs the fold nothing."""
