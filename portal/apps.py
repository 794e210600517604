from django.apps import AppConfig


class PortalConfig(AppConfig):
    name = "portal"

    def ready(self) -> None:
        # For their signal receivers.
        from portal import second_factor, sign_in  # noqa: F401
