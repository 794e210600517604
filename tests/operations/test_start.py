SLOW_TO_IMPORT = {"celery", "kombu", "weasyprint", "openpyxl", "stripe", "office.admin"}


def test_a_plain_command_imports_nothing_slow(installation):
    installation.env["PYTHONPROFILEIMPORTTIME"] = "1"
    installation.run("export", "balances")
    imported = {line.rpartition("|")[2].strip() for line in installation.said.splitlines()}
    assert "django.db" in imported
    assert imported & SLOW_TO_IMPORT == set()
