"""From a read to a payment. Internal.

    runs/         reads → periods → priced drafts → issued bills; canceling and rebilling
    ledger/       an issued bill → entries and open items; what is owed, and when
    statements/   a bill → its PDF
    mail/         the outbox → the mail server
    payments/     money from the counter, a file, the bank or a card → allocated to open items
    collections/  what stays open → late fees, notices, plans and shut-offs

explaining/ and reports/ only read. jobs/ and tasks.py carry the work. wording/ puts what is stored
into a reader's language, and legacy/ reads the rows that version 0.1.0 stored.
"""
