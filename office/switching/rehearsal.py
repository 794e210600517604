from office.admin.base import Pages

PAGES: Pages = {}
