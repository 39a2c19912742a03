// The connection to the bridge, and the tabs. Each update is asked for once the last has been drawn.
//
// A view fills its own section of index.html. It may export a function for each part of an update (see PARTS),
// `opened()`, `lost()`, and `wanted()`, which gives the keys that it adds to the request for the next update.

import * as controllers from "./controllers/view.js";
import { byId, fill } from "./dom.js";
import * as mapping from "./editor/view.js";
import * as live from "./live/view.js";
import * as log from "./log/view.js";
import * as looks from "./looks/view.js";
import { showBanner } from "./overrides.js";
import * as patch from "./patch/view.js";
import { forStaff, setClock, tryToken } from "./request.js";
import * as scenes from "./scenes/view.js";
import { guardDoubleTaps, pressEnded, watchPresses } from "./taps.js";

const VIEWS = { live, scenes, patch, looks, mapping, log, controllers };
const PARTS = { layout: "setUp", status: "showStatus", pictures: "showPictures", pixel: "showPixel", slots: "showSlots", log: "showLog" };
const PATIENCE_MS = 4000;
const RETRY_MS = 1000;
let open = null; // the view's name

function connect() {
  const socket = new WebSocket(new URL("api/live", location.href).href.replace("http", "ws"));
  let timer = setTimeout(giveUp, PATIENCE_MS);

  function giveUp() {
    clearTimeout(timer);
    socket.onopen = socket.onclose = socket.onmessage = null;
    socket.close();
    byId("gone").hidden = false;
    for (const view of Object.values(VIEWS)) view.lost?.();
    setTimeout(connect, RETRY_MS);
  }

  function ask() {
    if (!socket.onmessage) return;
    const pictures = Number("showPictures" in VIEWS[open]);
    socket.send(JSON.stringify(Object.assign({ pictures }, ...Object.values(VIEWS).map((view) => view.wanted?.()))));
    clearTimeout(timer);
    timer = setTimeout(giveUp, PATIENCE_MS);
  }

  socket.onopen = ask;
  socket.onclose = giveUp;
  socket.onmessage = async ({ data }) => {
    clearTimeout(timer);
    const update = JSON.parse(data);
    setClock(update.clock);
    await pressEnded();
    if (!socket.onmessage) return;
    requestAnimationFrame(ask); // which a hidden tab never gets
    byId("gone").hidden = true;
    show(update);
  };
}

function show(update) {
  if (update.status) showHeader(update.status);
  for (const view of Object.values(VIEWS)) {
    try {
      for (const [part, name] of Object.entries(PARTS)) if (update[part]) view[name]?.(update[part]);
    } catch (error) {
      reportError(error); // and the other views go on
    }
  }
}

function showHeader({ name, node, simulated, board, page, chains }) {
  document.title = `${name} · pixelbridge`;
  byId("name").textContent = name;
  const where = [node, simulated ? "simulated chips" : board, page && new URL(page).host].filter(Boolean).join(" · ");
  fill(byId("where"), where, () => [where]);
  showBanner(chains);
}

function openView() {
  const linked = location.hash.match(/^#scenes=(.+)/); // with a token, as from a QR code behind the bar
  if (linked || forStaff()) history.replaceState(null, "", "#scenes");
  document.body.classList.toggle("staff", forStaff());
  if (linked) tryToken(linked[1]);
  open = Object.hasOwn(VIEWS, location.hash.slice(1)) ? location.hash.slice(1) : "live";
  for (const name of Object.keys(VIEWS)) {
    byId(`view-${name}`).hidden = name !== open;
    document.querySelector(`nav a[href="#${name}"]`).ariaCurrent = name === open ? "page" : null;
  }
  VIEWS[open].opened?.();
}

watchPresses();
guardDoubleTaps();
addEventListener("hashchange", openView);
addEventListener("token", () => forStaff() === document.body.classList.contains("staff") || openView());
openView();
connect();
