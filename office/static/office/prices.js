// A charge's form, as a sentence or in full. The server reads rows in the order that they stand on the page.
const form = document.getElementById("editor");
const all = (root, selector) => [...root.querySelectorAll(selector)];
const copyOf = (id) => document.getElementById(id).content.firstElementChild.cloneNode(true);
let unsaved = "unsaved" in form.dataset;
// Above every number in use, even on a page that comes back with errors.
let serial = Math.max(0, ...all(form, "[data-prefix]").map((e) => +e.dataset.prefix.match(/\d+$/)));

function rename(root, from, to) {
  for (const element of [root, ...all(root, "*")]) {
    for (const name of ["name", "id", "for", "data-prefix", ...(element.type === "hidden" ? ["value"] : [])]) {
      const value = element.getAttribute(name);
      if (value) element.setAttribute(name, value.replace(from, to));
    }
  }
}

function toggleColumn(charge, name, wanted) {
  if (!wanted) return all(charge, `[data-column="${name}"]`).forEach((cell) => cell.remove());
  const heading = Object.assign(document.createElement("th"), { scope: "col" });
  heading.textContent = document.getElementById(`cell-${name}`).dataset.label;
  heading.dataset.column = name;
  charge.querySelector("thead th:not([data-column])").before(heading);
  const rows = all(charge, "tbody tr");
  for (const row of rows) {
    const cell = copyOf(`cell-${name}`);
    cell.firstElementChild.name = `${row.dataset.prefix}-by_${name}`;
    row.querySelector("td:not([data-column])").before(cell);
  }
  if (charge.matches(".sentence")) spreadRows(charge, rows, name);
}

// A fact with a few values, such as inside and outside, gets the table's rows once for each.
function spreadRows(charge, rows, name) {
  const menuOf = (row) => row.querySelector(`[data-column="${name}"] select`);
  const values = [...(menuOf(rows[0])?.options ?? [])].map((option) => option.value).filter(Boolean);
  if (values.length > 4) return;
  values.forEach((value, index) => {
    for (const row of rows) {
      const own = index ? row.parentNode.appendChild(copyRow(charge, row, "[name$='-price']")) : row;
      menuOf(own).value = value;
    }
  });
}

function copyRow(charge, row, cleared) {
  const added = row.cloneNode(true);
  rename(added, row.dataset.prefix, `${charge.dataset.prefix}-r${++serial}`);
  all(added, "select").forEach((menu, index) => (menu.value = all(row, "select")[index].value));
  all(added, cleared).forEach((input) => (input.value = ""));
  all(added, ".error").forEach((error) => error.remove());
  all(added, "[aria-invalid]").forEach((input) => input.removeAttribute("aria-invalid"));
  added.querySelector(".now").textContent = "";
  return added;
}

// A box marked data-when="name=value" is on show while a box of that name starts with the value.
function revealBoxes() {
  const given = new FormData(form);
  for (const box of all(form, "[data-when]")) {
    const [name, start] = box.dataset.when.split("=");
    box.hidden = !given.getAll(name).some((value) => value.startsWith(start));
  }
}

// There is always one more menu, for one more condition.
function offerCondition(menu) {
  if (!menu.value || menu.nextElementSibling?.matches("select")) return;
  const next = menu.cloneNode(true);
  next.removeAttribute("id");
  next.setAttribute("aria-label", "And");
  next.options[0].text = "And only…";
  next.value = "";
  menu.after(next);
}

const actions = {
  // The new row keeps the conditions, as the next block would.
  addRow(charge, row) {
    const added = copyRow(charge, row, "[data-figure]");
    row.after(added);
    const first = all(added, "select, input").find((input) => input.offsetParent);
    first.focus();
    first.select?.();
  },
  removeRow(charge, row) {
    if (all(charge, "tbody tr").length > 1) row.remove();
  },
};

form.addEventListener("click", ({ target }) => {
  if (!target.dataset.do) return;
  actions[target.dataset.do](target.closest(".charge"), target.closest("tr"));
  unsaved = true;
});
form.addEventListener("change", ({ target }) => {
  const charge = target.closest(".charge");
  if ("by" in target.dataset) toggleColumn(charge, target.value, target.checked);
  if (target.name.endsWith("_when")) offerCondition(target);
  if (target.name.endsWith("-unit")) all(charge, "[data-unit]").forEach((unit) => (unit.textContent = target.selectedOptions[0].text));
  revealBoxes();
});
form.addEventListener("input", () => (unsaved = true));
form.addEventListener("submit", () => (unsaved = false));
document.getElementById("remove")?.addEventListener("submit", (event) => {
  const question = event.target.dataset.confirm;
  if (!question || confirm(question)) unsaved = false;
  else event.preventDefault();
});
window.addEventListener("beforeunload", (event) => unsaved && event.preventDefault());

revealBoxes();
form.querySelector("[aria-invalid=true]")?.focus();
