"""Submits a page's form as a browser would: with all that it already holds."""

from html.parser import HTMLParser


class _Fields(HTMLParser):
    def __init__(self):
        super().__init__()
        self.values, self._open = {}, None

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        name = given.get("name")
        if tag in ("select", "textarea"):
            self._open = tag, name
        elif tag == "option" and "selected" in given:
            self.values.setdefault(self._open[1], []).append(given["value"])
        elif tag == "input" and name and given.get("type") not in ("submit", "file"):
            if given.get("type") not in ("checkbox", "radio"):
                self.values[name] = given.get("value") or ""
            elif "checked" in given:
                self.values[name] = given.get("value", "on")

    def handle_data(self, text):
        if self._open and self._open[0] == "textarea":
            self.values[self._open[1]] = text.strip()

    def handle_endtag(self, tag):
        if tag in ("select", "textarea"):
            self._open = None


def submit(client, url, changes=(), **rows):
    """Each keyword names a table on the page, and gives a list of rows to add to it."""
    page = client.get(url)
    assert page.status_code == 200
    fields = _Fields()
    fields.feed(page.text)
    data = {name: value for name, value in fields.values.items() if name} | {"_save": "1"}
    for prefix, added in rows.items():
        prefix = prefix.replace("_", "-")
        first = int(data[f"{prefix}-INITIAL_FORMS"])
        data[f"{prefix}-TOTAL_FORMS"] = first + len(added)
        for index, row in enumerate(added, first):
            data |= {f"{prefix}-{index}-{name}": value for name, value in row.items()}
    return client.post(url, data | dict(changes), follow=True)


def saved(response):
    assert response.redirect_chain, (
        response.context.get("errors") or response.context["form"].errors
    )
    return response
