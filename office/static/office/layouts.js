const form = document.querySelector("form.layout");

// Each column shows only the boxes that suit what it is.
function showBoxes() {
  const menus = [...form.querySelectorAll("[data-target]")];
  for (const menu of menus) {
    const pick = menu.closest(".pick");
    const kind = menu.selectedOptions[0].dataset.kind || "none";
    const origin = pick.querySelector("[data-origin]")?.value;
    for (const box of pick.querySelectorAll("[data-for]")) {
      box.hidden = origin === "" || !box.dataset.for.split(" ").includes(kind);
    }
    const isJoined = menus.some((other) => other !== menu && other.value === menu.value);
    for (const box of pick.querySelectorAll("[data-order]")) {
      box.hidden = !isJoined || !["text", "address", "id", "date"].includes(kind);
      box.firstElementChild.textContent =
        kind === "address" ? "Line of the address" : "Order when joined";
    }
    for (const box of pick.querySelectorAll("[data-text]")) {
      const words = origin.startsWith("record:") ? "Its place there" : "If it is empty";
      box.firstElementChild.textContent = origin ? words : "Value";
      box.hidden = kind === "none";
    }
  }
}

// The parts marked data-follows come from the server, and follow the others.
let latest = 0;
async function refresh(changed) {
  const turn = ++latest;
  const answer = await fetch(location.href, { method: "POST", body: new FormData(form) });
  const page = new DOMParser().parseFromString(await answer.text(), "text/html");
  if (turn !== latest) return;
  for (const part of form.querySelectorAll("[data-follows]")) {
    const fresh = page.getElementById(part.id);
    if (!fresh || part.contains(changed)) continue;
    const boxes = () => [...part.querySelectorAll("input, select")];
    const focused = boxes().indexOf(document.activeElement);
    // A part that has not changed is left alone, since someone may be choosing in it.
    if (part.id !== "preview" && describe(part) === describe(fresh)) continue;
    part.hidden = fresh.hidden;
    part.replaceChildren(...fresh.childNodes);
    boxes()[focused]?.focus();
  }
  for (const list of form.querySelectorAll("datalist")) {
    const box = list.id.replace("choices", "target");
    const fresh = [...page.querySelectorAll("datalist")].find(
      (each) => page.getElementById(each.id.replace("choices", "target")).value === form[box].value,
    );
    if (fresh) list.replaceChildren(...fresh.cloneNode(true).childNodes);
  }
}

// A column that is joined to others goes after them.
function putLast(menu) {
  const order = (each) => each.closest(".pick").querySelector("[data-order] input");
  const others = [...form.querySelectorAll("[data-target]")].filter(
    (other) => other !== menu && other.value === menu.value,
  );
  const last = Math.max(0, ...others.map((other) => order(other)?.value ?? 0));
  if (menu.value && order(menu)) order(menu).value = Math.min(last + 1, 12);
}

function describe(part) {
  return [...part.querySelectorAll("input, select")].map((box) => box.name + box.value).join();
}

form.addEventListener("change", ({ target }) => {
  if (target.matches("[data-target]")) putLast(target);
  showBoxes();
  if (!target.matches("[data-reloads], [name=name], [name=breaks]")) refresh(target);
});
showBoxes();

const ruler = form.querySelector(".ruler");
if (ruler) {
  const box = form.elements.breaks;
  const starts = () => (box.value.match(/\d+/g) || []).map(Number);
  const mark = (at, className = "") => {
    const line = Object.assign(document.createElement("i"), { className });
    line.style.left = `${(100 * (at - 1)) / ruler.dataset.width}%`;
    ruler.append(line);
  };
  const draw = (pointed) => {
    ruler.querySelectorAll("i").forEach((line) => line.remove());
    for (const at of starts()) if (at <= ruler.dataset.width) mark(at);
    if (pointed) mark(pointed, "pointed");
  };
  const under = ({ clientX }) => {
    const { left, width } = ruler.getBoundingClientRect();
    return 1 + Math.floor(((clientX - left) / width) * ruler.dataset.width);
  };
  ruler.addEventListener("click", (event) => {
    const marked = new Set(starts());
    if (!marked.delete(under(event))) marked.add(under(event));
    box.value = [...marked.add(1)].sort((a, b) => a - b).join(", ");
    draw();
  });
  ruler.addEventListener("mousemove", (event) => draw(under(event)));
  ruler.addEventListener("mouseleave", () => draw());
  box.addEventListener("input", () => draw());
  draw();
}
