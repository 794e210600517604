// The full form of a schedule, beside prices.js. The server reads charges in the order that they stand on the page.
const list = document.getElementById("charges");
const nameOf = (charge) => charge.querySelector("[name$='-name']").value || "New charge";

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

Object.assign(actions, {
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
});

form.addEventListener("click", ({ target }) => {
  if (["up", "down"].includes(target.dataset.do)) target.focus();
  if (target.dataset.do) offerBases();
});
form.addEventListener("change", ({ target }) => {
  if (target.name.endsWith("-kind")) showSettings(target.closest(".charge"));
  if (target.name.endsWith("-name")) offerBases();
});

all(list, ".charge").forEach(showSettings);
offerBases();
