// The table of a check. It opens on the worst cell.

const formulas = new Map(data.formulas);

function choose(button) {
  document.querySelector("[aria-current]")?.removeAttribute("aria-current");
  button.setAttribute("aria-current", "true");
  const detail = data.details[button.dataset.key];
  const about = formulas.has(detail.name) ? `${detail.name} := ${formulas.get(detail.name)}` : detail.name;
  showDetail(detail.trace, about, detail, data.plots[button.dataset.key]);
}

byId("overview").addEventListener("click", event => {
  if (event.target.dataset.key) {
    choose(event.target);
  }
});

const worst = document.querySelector("td button");
if (worst) {
  choose(worst);
}
