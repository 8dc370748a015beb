"""What every job shares: the stored rows, the transaction, idempotency, refusals and paging."""
