"""Submits a page's form as a browser would: with all that it already holds."""

import re
from html.parser import HTMLParser


class _Fields(HTMLParser):
    """Each name with its values, from the forms that are posted."""

    def __init__(self):
        super().__init__()
        self.values, self._open, self._unseen = {}, None, 0

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        name, kind = given.get("name"), given.get("type")
        self._unseen += tag == "template"
        if self._unseen and not (name or "").endswith("_FORMS"):
            return
        if tag in ("select", "textarea"):
            self._open = tag, name
            if "multiple" not in given:
                self._add(name, None)
        elif tag == "option" and self._open:
            values = self.values.setdefault(self._open[1], [])
            if values[-1:] == [None] or "selected" in given:
                values[-1:] = [given["value"]] if self._single else [*values[-1:], given["value"]]
        elif tag == "input" and kind not in ("submit", "file"):
            if kind not in ("checkbox", "radio"):
                self._add(name, given.get("value") or "")
            elif "checked" in given:
                self._add(name, given.get("value", "on"))
        if tag == "select":
            self._single = "multiple" not in given

    def handle_data(self, text):
        if self._open and self._open[0] == "textarea":
            self.values[self._open[1]] = [text.strip()]

    def handle_endtag(self, tag):
        self._unseen -= tag == "template"
        if tag in ("select", "textarea"):
            self._open = None

    def _add(self, name, value):
        self.values.setdefault(name, []).append(value)


def boxes_of(page):
    assert page.status_code == 200
    fields = _Fields()
    fields.feed(page.text)
    return {name: [v or "" for v in values] for name, values in fields.values.items() if name}


def form_of(url):
    """An account, a customer and a premises show a page at their address, with the form apart.

    The long form for a new account is apart from the short one too.
    """
    if url.endswith("/accounts/account/add/"):
        return f"{url}?long"
    return re.sub(r"(/accounts/(account|customer|premises)/\d+)/change/$", r"\1/edit/", url)


def submit(client, url, changes=(), **rows):
    """Each keyword names a table on the page, and gives a list of rows to add to it."""
    data = boxes_of(client.get(form_of(url))) | {"_save": "1"}
    for prefix, added in rows.items():
        first = int(data[f"{prefix}-INITIAL_FORMS"][0])
        data[f"{prefix}-TOTAL_FORMS"] = first + len(added)
        for index, row in enumerate(added, first):
            data |= {f"{prefix}-{index}-{name}": value for name, value in row.items()}
    return client.post(url, data | dict(changes), follow=True)


def saved(response):
    assert response.redirect_chain, (
        response.context.get("errors") or response.context["form"].errors
    )
    return response


def resend(client, page, changes=()):
    """Sends the form of a page that is already open, which may be stale by now."""
    return client.post(
        page.wsgi_request.get_full_path(), boxes_of(page) | dict(changes), follow=True
    )


def accept(client, page, changes=()):
    """Checks the box under each of a page's questions, and sends its form again."""
    answers = re.findall(r'type="checkbox" name="accepted" value="([^"]+)"', page.text)
    assert answers, "The page asks nothing."
    return resend(client, page, {"accepted": answers, **dict(changes)})
