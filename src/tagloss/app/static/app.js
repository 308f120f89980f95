// Sends the page's forms and files to the server, which draws everything that they change.
"use strict";

const token = new URLSearchParams(location.search).get("token");
const byId = (id) => document.getElementById(id);
const send = (name, value) => Shiny.setInputValue(name, value, { priority: "event" });
const fieldsOf = (form) => [...new FormData(form)];

// Shiny's own socket would not carry the token.
Shiny.createSocket = () => {
  const socket = new WebSocket(`ws://${location.host}/websocket/?token=${token}`);
  socket.binaryType = "arraybuffer";
  return socket;
};
// The fields are sent as whole forms, so Shiny is not to watch each one.
for (const { binding } of Shiny.inputBindings.getBindings()) binding.find = () => $();

async function upload(option, file) {
  const refusal = byId("upload-refusal");
  const most = Number(byId("file-data").dataset.mostBytes);
  refusal.hidden = true;
  try {
    if (file.size > most) throw new Error(`The limit is ${most.toLocaleString("en")} bytes.`);
    const query = new URLSearchParams({ token, name: file.name });
    const response = await fetch(`/upload?${query}`, { method: "POST", body: file });
    if (!response.ok) throw new Error(await response.text());
    if (option === "data") byId("example-menu").value = "";
    send("uploaded", Object.entries({ option, ticket: await response.text() }));
  } catch (error) {
    refusal.textContent = `${file.name} could not be opened. ${error.message}`;
    refusal.hidden = false;
    refusal.scrollIntoView({ block: "nearest" });
  }
}

function addTerm(menu) {
  const box = byId(menu.dataset.formula);
  const lines = box.value.split("\n");
  const last = lines.pop().trim();
  const startsAfresh = menu.value === "1" || ["", "~ 1", "none"].includes(last);
  box.value = [...lines, startsAfresh ? `~ ${menu.value}` : `${last} + ${menu.value}`].join("\n");
  menu.value = "";
}

let waiting = null; // a change of the reading form, held while arrow keys run through a menu

function sendChange(form) {
  const isAdded = form.classList.contains("submitted"); // a new filter counts only from then
  const fields = fieldsOf(form).filter(([name]) => isAdded || !name.startsWith("filter-"));
  if (form.dataset.change !== "reading") return send(form.dataset.change, fields);
  clearTimeout(waiting?.timer);
  waiting = { fields, timer: setTimeout(sendWaiting, 350) };
}

function sendWaiting() {
  if (!waiting) return;
  clearTimeout(waiting.timer);
  send("reading", waiting.fields);
  waiting = null;
}

document.addEventListener("change", ({ target }) => {
  if (target.type === "file") {
    if (target.files.length) upload(target.dataset.option, target.files[0]);
    target.value = "";
  } else if (target.id === "example-menu") {
    send("example", target.value);
  } else if (target.form && !("waits" in target.dataset)) {
    if (target.dataset.formula && target.value) addTerm(target);
    sendChange(target.form);
  }
});

// Enter applies what was typed about the file. Shift and Enter gives a further line.
document.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && !event.shiftKey && event.target.matches("#records textarea")) {
    event.preventDefault();
    sendChange(event.target.form);
  }
});

document.addEventListener("submit", (event) => {
  event.preventDefault();
  sendWaiting();
  event.target.classList.add("submitted");
  send(event.target.dataset.submit, fieldsOf(event.target));
});

document.addEventListener("click", ({ target }) => {
  const { send: name, pane, copy } = target.dataset;
  if (name) send(name, target.value);
  if (copy) navigator.clipboard.writeText(byId(copy).textContent).then(() => (target.textContent = "Copied"));
  if (pane) {
    for (const button of document.querySelectorAll("[data-pane]")) {
      button.setAttribute("aria-pressed", button === target);
      byId(button.dataset.pane).hidden = button !== target;
    }
  }
});

for (const name of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(name, (event) => {
    event.preventDefault();
    byId("drop").classList.toggle("over", name === "dragover");
    const [file] = name === "drop" ? event.dataTransfer.files : [];
    if (file) upload("data", file);
  });
}

// A part that is drawn again keeps its focus, what is being typed, its open sections and its scroll.
$(document).on("shiny:value", ({ target: part, name }) => {
  const focused = part.contains(document.activeElement) ? document.activeElement : null;
  const open = [...part.querySelectorAll("details[open][id]")].map(({ id }) => id);
  const scrolled = [...part.querySelectorAll(".records")].map(({ scrollLeft }) => scrollLeft);
  const isTyping = focused?.matches("textarea, input.typed:not([data-waits])");
  const restore = new MutationObserver(() => {
    restore.disconnect();
    part.closest("form")?.classList.remove("submitted");
    for (const id of open) byId(id)?.setAttribute("open", "");
    part.querySelectorAll(".records").forEach((table, at) => (table.scrollLeft = scrolled[at] ?? 0));
    for (const link of part.querySelectorAll("a[download]")) link.search += `&token=${token}`;
    const successor = focused && byId(focused.id);
    if (successor && isTyping) successor.value = focused.value;
    successor?.focus({ preventScroll: true });
    if (name === "status" && part.innerText.trim()) byId("progress").scrollIntoView({ block: "nearest" });
    if (name === "answer" && byId("answer-title")) {
      byId("answer-title").focus({ preventScroll: true });
      byId("answer-title").scrollIntoView();
    }
  });
  restore.observe(part, { childList: true });
});

$(document).on("shiny:connected", () => document.body.classList.add("connected"));
$(document).on("shiny:disconnected", () => (byId("stopped").hidden = false));
