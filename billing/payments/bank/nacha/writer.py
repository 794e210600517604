from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from billing.payments.bank.nacha import records
from billing.payments.bank.nacha.records import BLOCK, Batch, controls

_SERVICE_CLASSES = {frozenset([True]): 225, frozenset([False]): 220}
_MIXED = 200


class Sender(NamedTuple):
    routing: str
    bank_name: str
    company: str
    company_id: str
    origin: str


def write(sender: Sender, made: datetime, modifier: str, batches: Sequence[Batch]) -> str:
    lines = [
        records.FILE_HEADER.write(
            priority="01",
            destination=f" {sender.routing}",
            origin=sender.origin.rjust(10),
            date=f"{made:%y%m%d}",
            time=f"{made:%H%M}",
            modifier=modifier,
            record_size=records.WIDTH,
            blocking=BLOCK,
            format=1,
            destination_name=sender.bank_name,
            origin_name=sender.company,
        )
    ]
    for number, batch in enumerate(batches, 1):
        lines += _batch(sender, batch, number)
    blocks = len(lines) // BLOCK + 1
    totals = controls([item for batch in batches for item in batch.items])
    lines.append(records.FILE_CONTROL.write(batch_count=len(batches), block_count=blocks, **totals))
    lines += [records.PADDING] * (blocks * BLOCK - len(lines))
    return "".join(f"{line}\r\n" for line in lines)


def _batch(sender: Sender, batch: Batch, number: int) -> Iterator[str]:
    both = {
        "service_class": _SERVICE_CLASSES.get(frozenset(i.is_debit for i in batch.items), _MIXED),
        "company_id": sender.company_id,
        "bank": sender.routing[:8],
        "batch_number": number,
    }
    yield records.BATCH_HEADER.write(
        company=sender.company,
        entry_class=batch.entry_class,
        description=batch.description,
        effective=batch.effective,
        status=1,
        **both,
    )
    for item in batch.items:
        yield records.ENTRY.write(
            transaction_code=item.code,
            routing_number=item.routing,
            account=item.account,
            amount=int(100 * item.amount),
            identification=item.identification,
            name=item.name,
            discretionary=item.discretionary,
            addenda_indicator=item.addenda,
            trace_number=item.trace,
        )
        if answer := item.answer:
            yield records.ANSWER.write(
                type=99 if answer.code.startswith("R") else 98,
                code=answer.code,
                original_trace_number=answer.trace,
                bank=item.trace[:8],
                data=answer.data,
                trace_number=item.trace,
            )
    yield records.BATCH_CONTROL.write(**controls(batch.items), **both)
