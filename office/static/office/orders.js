// The crew's pages ask what has become of their orders, so that a payment stops a shut-off.
(() => {
  const page = document.querySelector("[data-watch]");
  if (!page) return;
  const EVERY = 4000;
  const PATIENCE = 8000;
  const orders = [...page.querySelectorAll("[data-order]")];
  const address = new URL(page.dataset.watch, location);
  address.searchParams.set("ids", orders.map((order) => order.dataset.order).join());
  const news = (name) => page.querySelector(`[data-news="${name}"]`);
  const stopped = new Set();
  let isAsking = false;

  function show(states) {
    for (const order of orders) {
      const state = states[order.dataset.order] ?? "stopped";
      if (state === "stopped" && order.dataset.state === "open") {
        stopped.add(order);
        navigator.vibrate?.([300, 150, 300]);
      }
      if (state !== "stopped") stopped.delete(order);
      order.dataset.state = state;
      delete states[order.dataset.order];
    }
    // The order itself may be screens away, so this stays in view.
    const warnings = [...stopped].map((order) => order.dataset.warning).join("\n");
    if (news("stopped").textContent !== warnings) news("stopped").textContent = warnings;
    news("stopped").hidden = !warnings;
    news("more").hidden = !("list" in page.dataset && Object.values(states).includes("open"));
  }

  async function ask() {
    if (isAsking || document.hidden) return;
    isAsking = true;
    try {
      const answer = await fetch(address, {
        redirect: "manual",
        signal: AbortSignal.timeout(PATIENCE),
      });
      const isSignedOut = answer.type === "opaqueredirect" || answer.status === 403;
      if (!isSignedOut) show(await answer.json());
      news("signed-out").hidden = !isSignedOut;
      news("offline").hidden = true;
    } catch {
      news("offline").hidden = false;
    } finally {
      isAsking = false;
    }
  }

  setInterval(ask, EVERY);
  document.addEventListener("visibilitychange", ask);
  for (const event of ["pageshow", "online", "offline"]) window.addEventListener(event, ask);

  // Sent with no connection, the form would give way to an error page, and its photo with it.
  page.addEventListener("submit", (event) => {
    if (navigator.onLine) return;
    event.preventDefault();
    news("offline").hidden = false;
  });
})();
