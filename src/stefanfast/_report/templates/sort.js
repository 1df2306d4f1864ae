// A click on a heading sorts its table, and another one reverses the order.

// A share such as "18/20" counts as its ratio. A cell with no value is NaN.
function valueOf(text) {
  const [above, below = 1] = text.split("/").map(Number);
  return above / below;
}

function sortBy(heading) {
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  for (const other of heading.parentElement.cells) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  const body = heading.closest("table").tBodies[0];
  const compare = (...rows) => {
    const [a, b] = rows.map((row) => row.cells[heading.cellIndex].textContent);
    if (heading.cellIndex === 0) return sign * a.localeCompare(b, "en", { numeric: true });
    const [x, y] = [valueOf(a), valueOf(b)];
    return Number.isNaN(x) - Number.isNaN(y) || sign * (x - y) || 0;
  };
  body.append(...[...body.rows].sort(compare));
}

for (const heading of document.querySelectorAll("#summary thead th")) {
  const button = document.createElement("button");
  button.append(...heading.childNodes);
  heading.append(button);
  heading.addEventListener("click", () => sortBy(heading));
}
