from django.db import models

from accounts.models.customers import Account


class SearchWord(models.Model):
    """A word that finds an account. `accounts.indexing` keeps these in step with the records."""

    LONGEST = 40

    account = models.ForeignKey(Account, models.CASCADE, related_name="+", db_index=False)
    word = models.CharField(max_length=LONGEST)

    class Meta:
        default_permissions = ()
        # With these classes, PostgreSQL finds a word's beginning by the index in any locale.
        indexes = [
            models.Index(
                fields=["word", "account"],
                name="word_finds",
                opclasses=["varchar_pattern_ops", "int8_ops"],
            ),
            models.Index(
                fields=["account", "word"],
                name="account_has_word",
                opclasses=["int8_ops", "varchar_pattern_ops"],
            ),
        ]

    def __str__(self) -> str:
        return self.word
