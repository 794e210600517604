from django.conf import settings
from django.db import models

from accounts.models import Account, Premises
from basics.stored_names import UniqueIn
from billing.models import Job, Letterhead
from tariffs.models import Resolution


class Hearing(Job):
    """A public notice of a resolution, and its hearing. The job is to list who gets a letter.

    Of a resolution's hearings, the newest counts. The others stay as a record.
    """

    resolution = models.ForeignKey(Resolution, models.PROTECT, related_name="hearings")
    # A planning.proposal.Proposal's text: the rates as the letters give them.
    rates = models.TextField(editable=False)
    held_on = models.DateField("date of the hearing")
    time = models.TimeField()
    place = models.CharField(max_length=200, help_text="With its street address.")
    reason = models.TextField(
        "why the rates are changing",
        max_length=3000,
        help_text="For the letters. Say what the money is for, and how the rates were found.",
    )
    # The year of bills that the letters draw on ends on this day.
    through = models.DateField(null=True, editable=False)
    proposition_218 = models.BooleanField(editable=False)
    letterhead = models.ForeignKey(Letterhead, models.PROTECT, editable=False, related_name="+")
    mailed = models.DateField(null=True, editable=False)
    was_held = models.BooleanField(default=False, editable=False)

    class Meta:
        ordering = ["-pk"]
        verbose_name = "public notice"
        default_permissions = ["add", "view"]

    def __str__(self) -> str:
        return f"Hearing on {self.held_on}"


class Letter(Job):
    """It is done once its PDF is stored."""

    hearing = models.ForeignKey(Hearing, models.CASCADE, related_name="letters")
    # In ZIP order, from 0.
    position = models.PositiveIntegerField()
    account = models.ForeignKey(Account, models.SET_NULL, null=True, related_name="+")
    premises = models.ForeignKey(Premises, models.PROTECT, related_name="+")
    # The same for each letter about one parcel.
    parcel = models.TextField()
    class_code = models.TextField()
    to_owner = models.BooleanField()
    name = models.TextField()
    address = models.TextField()
    language = models.CharField(max_length=8)
    pdf = models.FileField(upload_to=UniqueIn("notices"), max_length=200)

    class Meta:
        default_permissions = ()
        constraints = [
            models.UniqueConstraint(fields=["hearing", "position"], name="one_letter_a_place")
        ]

    def __str__(self) -> str:
        return f"Letter to {self.name}"


class Protest(models.Model):
    """Each is kept, though a parcel counts once."""

    hearing = models.ForeignKey(Hearing, models.PROTECT, related_name="protests")
    premises = models.ForeignKey(Premises, models.PROTECT, related_name="+")
    # As in the parcel's letters.
    parcel = models.TextField(editable=False)
    signer = models.CharField("signed by", max_length=150)
    received = models.DateField()
    withdrawn = models.BooleanField(default=False)

    is_audited = True

    class Meta:
        ordering = ["-pk"]
        default_permissions = ["add"]

    def __str__(self) -> str:
        return f"Protest by {self.signer}"


class Exemption(models.Model):
    """Staff's word that a resolution needs no hearing. It lapses if the rates are edited."""

    resolution = models.ForeignKey(Resolution, models.CASCADE, related_name="exemptions")
    rates = models.TextField(editable=False)
    reason = models.CharField(max_length=300)
    by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")

    is_audited = True

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"No hearing for {self.resolution}"
