// The counter by keyboard, and printing. The server works out every amount again.
(() => {
  const all = (selector, within = document) => [...within.querySelectorAll(selector)];
  const dollars = (cents) => (cents / 100).toLocaleString("en-US", { style: "currency", currency: "USD" });
  const read = (box) => Number(box.value.replace(/[$\s]|,(?=\d{3})/g, "")) || 0;
  // Twelve digits drop a float's error, so that half a cent rounds up as the server's does.
  const cents = (amount) => Math.round(Number((amount * 100).toPrecision(12)));
  const go = (box) => {
    box?.focus();
    if (box?.type === "text") box.select();
  };

  for (const button of all("[data-print]")) {
    button.hidden = false;
    button.addEventListener("click", () => window.print());
  }
  go(document.querySelector(".office input[type=text][autofocus]"));
  go(document.querySelector(".questioned [type=checkbox]"));

  const count = document.querySelector("[data-count]");
  if (count) {
    count.addEventListener("input", ({ target }) => {
      if (!target.dataset.cents) return;
      const sum = all("[data-cents]").reduce((sum, box) => sum + read(box) * box.dataset.cents, 0);
      count.cash.value = (sum / 100).toFixed(2);
    });
    // Enter goes down the page, as on an adding machine. From the note, it closes the drawer.
    count.addEventListener("keydown", (event) => {
      if (event.key !== "Enter" || !event.target.matches("input") || event.target === count.note) return;
      event.preventDefault();
      const boxes = all("input:not([type=hidden], details:not([open]) *)", count);
      go(event.target.name === "accepted" ? count.note : boxes[boxes.indexOf(event.target) + 1]);
    });
    if (count.querySelector("[type=hidden][name=accepted]")) go(count.note);
  }

  const form = document.querySelector("[data-counter]");
  if (!form) return;
  const [find, cash] = ["find", "cash"].map((name) => form.elements[name]);
  const amounts = all("[data-pays]");
  const papers = all("[data-paper]").map((pair) => all("input", pair));
  const total = () => amounts.reduce((sum, box) => sum + cents(read(box) * box.dataset.pays), 0);
  // Above zero, what is still to pay before a check or card with no amount takes the rest.
  const rest = () => papers.reduce((left, [, amount]) => left - cents(read(amount)), total() - cents(read(cash)));
  const hasOpenPaper = () => papers.some(([reference, amount]) => reference.value && !amount.value);

  function reckon() {
    if (!cash) return;
    form.querySelector("[data-total]").value = dollars(total());
    const left = rest();
    for (const [reference, amount] of papers) {
      amount.placeholder = reference.value && left > 0 ? (left / 100).toFixed(2) : "";
    }
    const line = form.querySelector("[data-change]");
    line.hidden = left === total() || hasOpenPaper();
    const isChange = -left < cents(read(cash)) || left === 0;
    line.querySelector("b").textContent = left > 0 ? "Still to pay" : isChange ? "Change" : "Too much";
    line.querySelector("output").value = dollars(Math.abs(left));
  }

  // Enter goes on until all is paid for, and only then posts.
  function enter(box) {
    if (box === find) return find.value.trim() ? form.requestSubmit(form.elements.seek) : go(cash);
    if (box.closest(".line")) return go(form.elements.payer || cash);
    if (box.name === "payer") return go(cash);
    const stops = [cash, ...papers.map(([reference]) => reference)];
    const at = box === cash ? 0 : 1 + papers.findIndex((pair) => pair.includes(box));
    const isPaid = rest() <= 0 || hasOpenPaper();
    if (isPaid || box.name === "accepted" || at === stops.length - 1) form.requestSubmit();
    else go(stops[at + 1]);
  }

  // Back then leads to an empty counter, and not to a warning about sending a form again.
  history.replaceState(null, "", location.href);
  // Keys that come before the next page would join the number that was just sent.
  let sentAt = 0;
  form.addEventListener("submit", () => (sentAt = Date.now()));
  form.addEventListener("input", reckon);
  form.addEventListener("keydown", (event) => {
    const { key, target } = event;
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (Date.now() - sentAt < 10_000 && (key.length === 1 || key === "Enter")) return event.preventDefault();
    const choices = all("[data-choices] button");
    const isBox = target.matches("input:not([data-prints])");
    if (key === "Enter" && event.repeat) {
      // A key that is held down would run through every step.
    } else if (key === "Enter" && isBox) enter(target);
    else if (key === "+" && target !== find && target.name !== "payer") go(find);
    else if (key === "=" && target === cash) {
      cash.value = (Math.max(rest() + cents(read(cash)), 0) / 100).toFixed(2);
      reckon();
    } else if (key === "ArrowDown" && choices.length && (target === find || choices.includes(target) || amounts.includes(target))) {
      go(choices[choices.indexOf(target) + 1]);
    } else if (key === "ArrowUp" && choices.includes(target)) go(choices[choices.indexOf(target) - 1] || find);
    else return;
    event.preventDefault();
  });
  reckon();
  form.querySelector("[data-keys]").hidden = false;

  // Whether to print is a matter of this computer's printer, so the browser remembers it.
  const prints = form.querySelector("[data-prints]");
  prints.parentElement.hidden = false;
  prints.checked = localStorage.getItem("counter prints") !== "no";
  prints.addEventListener("change", () => localStorage.setItem("counter prints", prints.checked ? "yes" : "no"));
  const fresh = document.querySelector("[data-print-once]")?.dataset.printOnce;
  if (fresh && sessionStorage.getItem("counter printed") !== fresh) {
    sessionStorage.setItem("counter printed", fresh);
    if (prints.checked) window.addEventListener("load", () => setTimeout(() => window.print()));
  }
  window.addEventListener("afterprint", () => go(find));
})();
