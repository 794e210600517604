"""The pages of the shut-off list, and of water that is off for nonpayment."""
