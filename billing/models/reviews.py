from django.db import models

from accounts.models import Account


class TermsReview(models.Model):
    """How far an account's late fees, interest and discounts have been worked out."""

    account = models.OneToOneField(
        Account, models.CASCADE, primary_key=True, related_name="terms_review"
    )
    # The newest of its open items then. A newer one calls for another review.
    last_item = models.BigIntegerField()
    # The first day whose answer is still to come.
    next_day = models.DateField(null=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"Review of account {self.pk}"
