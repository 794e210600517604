"""Card payments, through Stripe's hosted Checkout. No card number comes here."""
