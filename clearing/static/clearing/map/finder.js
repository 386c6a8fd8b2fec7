// Finding a company and following its circuits, beside the map.
"use strict";

// The portal answers one question at a time: see clearing/maps/look_up.py.
function askingTheServer(address, currency) {
  const ask = async (question) => {
    const response = await fetch(`${address}?${new URLSearchParams({ currency, ...question })}`);
    if (!response.ok) throw new Error(response.statusText);
    return response.json();
  };
  return { find: (q) => ask({ q }), circuits: (company, skip) => ask({ company, skip }) };
}

// A report carries every company and circuit, the largest first, and gives the same answers from those.
function askingTheFile({ companies, circuits }) {
  const [mostFound, perPage] = [12, 25];
  const fold = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().trim();
  return {
    async find(text) {
      const wanted = fold(text);
      const found = companies.filter((each) => fold(each.name).includes(wanted));
      found.sort((a, b) => (fold(b.name) === wanted) - (fold(a.name) === wanted));
      return { companies: found.slice(0, mostFound), more: found.length > mostFound };
    },
    async circuits(id, skip) {
      const own = circuits.filter((circuit) => circuit.members.includes(id));
      const page = own.slice(skip, skip + perPage);
      const members = new Set(page.flatMap((circuit) => circuit.members));
      return { circuits: page, companies: companies.filter((each) => members.has(each.id)), total: own.length };
    },
  };
}

class MapFinder {
  // `onFocus` is told what the map should light up, or null.
  constructor(root, picture, onFocus) {
    const everything = root.querySelector("[data-part=everything]");
    this.source = everything ? askingTheFile(JSON.parse(everything.textContent)) : askingTheServer(root.dataset.lookUp, root.dataset.currency);
    this.root = root;
    this.aside = root.querySelector("[data-part=aside]");
    this.search = root.querySelector("[data-part=search]");
    this.known = new Map(picture.companies.map((company) => [company.id, company]));
    this.onFocus = onFocus;
    this.questions = 0;
    this.search.addEventListener("submit", (event) => {
      event.preventDefault();
      this.find(this.search.elements.q.value);
    });
    this.aside.addEventListener("keydown", (event) => event.key === "Escape" && this.close());
  }

  async find(text) {
    const answer = await this.answerTo(this.source.find(text));
    if (!answer) return;
    if (answer.companies.length === 1) return this.choose(answer.companies[0].id);
    this.onFocus(null);
    const part = this.open("found");
    part("list").append(...answer.companies.map((company) => this.entryFor(company)));
    part("none").hidden = answer.companies.length > 0;
    part("more").hidden = !answer.more;
  }

  async choose(id) {
    const first = await this.answerTo(this.source.circuits(id, 0));
    if (!first) return;
    const company = this.known.get(id);
    const focus = { company, rings: [], chosen: null };
    const part = this.open("company");
    part("name").textContent = company.name;
    if (first.address) part("name").href = first.address;
    for (const row of ["owes", "owed", "components"]) {
      part(row).querySelectorAll("td").forEach((cell, side) => (cell.textContent = company[row][side] || "–"));
    }
    const [list, more, total] = [part("list"), part("more"), part("total")];
    const add = (answer) => {
      list.append(...answer.circuits.map((circuit) => this.circuitFor(circuit, focus)));
      total.textContent = answer.total.toLocaleString(document.documentElement.lang);
      more.hidden = list.children.length >= answer.total;
      this.onFocus(focus);
    };
    more.addEventListener("click", async () => {
      const shown = list.children.length;
      const next = await this.answerTo(this.source.circuits(id, shown));
      if (next) add(next);
      list.children[shown]?.querySelector("summary").focus();
    });
    add(first);
  }

  circuitFor(circuit, focus) {
    const details = this.copyOf("circuit").firstElementChild;
    const part = (name) => details.querySelector(`[data-part=${name}]`);
    // A member is unknown only if the circuit is newer than the map.
    const ring = circuit.members.map((id) => this.known.get(id)).filter(Boolean);
    ring.push(...ring.splice(0, ring.findIndex((member) => member.id === focus.company.id)));
    focus.rings.push(ring);
    part("name").textContent = circuit.name;
    part("amount").textContent = circuit.amount;
    part("list").append(...ring.map((member) => this.entryFor(member)));
    if (circuit.address) part("address").href = circuit.address;
    else part("address").parentElement.remove();
    details.addEventListener("toggle", () => {
      if (!details.isConnected || details.open === (focus.chosen === ring)) return;
      focus.chosen = details.open ? ring : null;
      for (const other of details.parentElement.children) other.open &&= other === details;
      this.onFocus(focus);
    });
    return details;
  }

  entryFor(company) {
    const entry = document.createElement("li");
    const button = entry.appendChild(document.createElement("button"));
    button.textContent = company.name;
    button.dataset.company = company.id;
    return entry;
  }

  // Null if the question failed, or if a later one has overtaken it.
  async answerTo(question) {
    const turn = ++this.questions;
    const answer = await question.catch(() => null);
    if (turn !== this.questions) return null;
    if (!answer) this.open("failed");
    answer?.companies.forEach((company) => this.known.set(company.id, company));
    return answer;
  }

  copyOf(template) {
    return this.root.querySelector(`[data-template=${template}]`).content.cloneNode(true);
  }

  open(template) {
    const part = (name) => this.aside.querySelector(`[data-part=${name}]`);
    this.aside.replaceChildren(this.copyOf(template));
    this.aside.hidden = false;
    this.aside.querySelector("h2").focus();
    part("close").addEventListener("click", () => this.close());
    return part;
  }

  close() {
    this.questions += 1;
    this.aside.hidden = true;
    this.search.elements.q.focus();
    this.onFocus(null);
  }
}
