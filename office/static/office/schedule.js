// The schedule editor. The server reads charges and rows in the order that they stand on the page.
const form = document.getElementById("schedule");
const list = document.getElementById("charges");
const all = (root, selector) => [...root.querySelectorAll(selector)];
const copyOf = (id) => document.getElementById(id).content.firstElementChild.cloneNode(true);
const nameOf = (charge) => charge.querySelector("[name$='-name']").value || "New charge";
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

function showSettings(charge) {
  const kind = charge.querySelector("[name$='-kind']").value;
  for (const part of all(charge, "[data-kinds]")) part.hidden = !part.dataset.kinds.split(",").includes(kind);
  for (const part of all(charge, "[data-except]")) part.hidden = part.dataset.except.split(",").includes(kind);
}

// A charge can be taken of those above it. One that is chosen stays on show, wherever it has gone.
function offerBases() {
  const charges = all(list, ".charge");
  charges.forEach((charge, position) => {
    const box = charge.querySelector("[data-of]");
    const chosen = all(box, "input:checked, input[type=hidden]").map((input) => input.value);
    const offered = charges.filter((other, index) => index < position || chosen.includes(other.dataset.prefix));
    box.replaceChildren(...offered.map((other) => {
      const label = document.createElement("label");
      label.append(Object.assign(document.createElement("input"), {
        type: "checkbox", name: `${charge.dataset.prefix}-of`, value: other.dataset.prefix,
        checked: chosen.includes(other.dataset.prefix),
      }), ` ${nameOf(other)}`);
      return label;
    }));
    charge.setAttribute("aria-label", nameOf(charge));
  });
}

function toggleColumn(charge, name, wanted) {
  if (!wanted) return all(charge, `[data-column="${name}"]`).forEach((cell) => cell.remove());
  const heading = Object.assign(document.createElement("th"), { scope: "col" });
  heading.textContent = document.getElementById(`cell-${name}`).dataset.label;
  heading.dataset.column = name;
  charge.querySelector("thead .limit").before(heading);
  for (const row of all(charge, "tbody tr")) {
    const cell = copyOf(`cell-${name}`);
    cell.firstElementChild.name = `${row.dataset.prefix}-by_${name}`;
    row.querySelector(".limit").before(cell);
  }
}

const actions = {
  addCharge() {
    const charge = copyOf("new-charge");
    rename(charge, "NEW", `c${++serial}`);
    list.append(charge);
    showSettings(charge);
    charge.querySelector("[name$='-name']").focus();
  },
  removeCharge(charge) {
    const users = all(list, `[name$='-of'][value="${charge.dataset.prefix}"]:checked`).filter((input) => input.offsetParent);
    if (users.length) alert(`“${nameOf(users[0].closest(".charge"))}” is taken of this charge. Uncheck it there first.`);
    else if (confirm(`Remove “${nameOf(charge)}”?`)) charge.remove();
  },
  up: (charge) => charge.previousElementSibling?.before(charge),
  down: (charge) => charge.nextElementSibling?.after(charge),
  // The new row keeps the conditions, as the next block would.
  addRow(charge, row) {
    const added = row.cloneNode(true);
    rename(added, row.dataset.prefix, `${charge.dataset.prefix}-r${++serial}`);
    all(added, "select").forEach((menu, index) => (menu.value = all(row, "select")[index].value));
    all(added, ".limit input, .price").forEach((input) => (input.value = ""));
    all(added, ".error").forEach((error) => error.remove());
    added.querySelector(".now").textContent = "";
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
  if (["up", "down"].includes(target.dataset.do)) target.focus();
  offerBases();
  unsaved = true;
});
form.addEventListener("change", ({ target }) => {
  const charge = target.closest(".charge");
  if ("by" in target.dataset) toggleColumn(charge, target.value, target.checked);
  if (target.name.endsWith("-kind")) showSettings(charge);
  if (target.name.endsWith("-name")) offerBases();
});
form.addEventListener("input", () => (unsaved = true));
form.addEventListener("submit", () => (unsaved = false));
document.getElementById("remove").addEventListener("submit", (event) => {
  if (confirm("Remove this schedule and all of its charges?")) unsaved = false;
  else event.preventDefault();
});
window.addEventListener("beforeunload", (event) => unsaved && event.preventDefault());

all(list, ".charge").forEach(showSettings);
offerBases();
