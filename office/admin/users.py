from typing import Any

from allauth.account.admin import EmailAddress
from django.contrib import admin
from django.contrib.auth.admin import GroupAdmin, UserAdmin
from django.contrib.auth.models import Group, Permission
from django.http import HttpRequest
from unfold.forms import AdminPasswordChangeForm, UserChangeForm, UserCreationForm
from unfold.widgets import UnfoldAdminCheckboxSelectMultipleWidget

from accounts.models import User
from office.admin.base import Screen, staff

admin.site.unregister([Group, EmailAddress])


class _ForSuperusers(Screen):
    """Whoever can edit users or groups can give themselves any permission."""

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return staff(request).is_superuser

    has_add_permission = has_change_permission = has_delete_permission = has_view_permission

    def formfield_for_manytomany(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if db_field.related_model is Permission:
            ours = Permission.objects.filter(
                content_type__app_label__in=["accounts", "billing", "tariffs"]
            )
            kwargs["queryset"] = ours.exclude(content_type__model="user").select_related(
                "content_type"
            )
        if db_field.related_model is Group:
            kwargs |= {
                "label": "Roles",
                "help_text": "",
                "widget": UnfoldAdminCheckboxSelectMultipleWidget,
            }
        return super().formfield_for_manytomany(db_field, request, **kwargs)


@admin.register(User)
class UserScreen(UserAdmin, _ForSuperusers):  # type: ignore[type-arg, misc]
    form, add_form, change_password_form = UserChangeForm, UserCreationForm, AdminPasswordChangeForm
    list_display = ["email", "name", "is_staff", "is_active", "last_login"]
    search_fields = ["email", "name"]
    ordering = ["email"]
    filter_horizontal = ("user_permissions",)
    readonly_fields = ["last_login"]
    history_view = Screen.history_view
    fieldsets = [
        (None, {"fields": ["email", "name", "password", "last_login"]}),
        (
            "Permissions",
            {"fields": ["is_active", "is_staff", "is_superuser", "groups", "user_permissions"]},
        ),
    ]
    add_fieldsets = (
        (None, {"fields": ("email", "name", "is_staff", "groups", "password1", "password2")}),
    )


@admin.register(Group)
class GroupScreen(GroupAdmin, _ForSuperusers):  # type: ignore[misc]
    pass
