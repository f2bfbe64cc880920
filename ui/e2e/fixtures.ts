import { test as base, expect } from "@playwright/test";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";

import { Core, user } from "./core";

export { expect };
/** The length in seconds of each tone. */
export const [ALERT_TONE, FAULT_TONE, QUIET] = [1.5, 2, 0];
export const PASSWORD = "correct horse";

const program = process.env.TOCSIN ?? resolve("../target/debug/tocsin");

/** The built `tocsin serve` on a data folder of its own. */
class Tocsin {
  data = mkdtempSync(join(tmpdir(), "tocsin-test-"));
  httpPort = "0";
  sipSettings = "";
  settings = "";

  constructor(readonly core) {}

  run(args, input = "") {
    return execFileSync(program, [...args, "--data", this.data], { input }).toString();
  }

  import(...contents) {
    const files = contents.map((_, index) => join(this.data, `${index}.csv`));
    files.forEach((file, index) => writeFileSync(file, contents[index]));
    this.run(["import", ...files]);
  }

  async start(...flags) {
    const sip = `listen = ["udp://127.0.0.1:0"]\ncore = "udp://127.0.0.1:${this.core.port}"`;
    const http = `listen = "127.0.0.1:${this.httpPort}"`;
    writeFileSync(
      join(this.data, "tocsin.toml"),
      `[sip]\n${this.sipSettings}\n${sip}\n[http]\n${http}\n${this.settings}`,
    );
    this.process = spawn(program, ["serve", "--data", this.data, ...flags], {
      stdio: ["ignore", "pipe", "ignore"],
    });
    for await (const line of createInterface(this.process.stdout)) {
      if (line.startsWith("SIP:")) this.sipPort = Number(line.split(":").at(-1));
      if (line.startsWith("Console: ")) {
        this.url = line.slice("Console: ".length);
        this.httpPort = new URL(this.url).port;
        return;
      }
    }
    throw new Error("tocsin did not start");
  }

  async stop(signal) {
    this.process.kill(signal);
    await once(this.process, "exit");
  }

  send(sender, params) {
    return this.core.send(this.sipPort, {
      "mcptt-request-uri": "sip:north@groups.example.org",
      "mcptt-calling-user-id": user(sender),
      ...params,
    });
  }

  /** Takes `{ name: [lat, lon] }`. */
  async place(places) {
    const token = this.run(["token", "--role", "gateway", "AVL"]).trim();
    const reports = Object.entries(places).map(([name, [lat, lon]]) => ({
      user: user(name),
      lat,
      lon,
      accuracy_m: 40,
    }));
    const headers = { Authorization: `Bearer ${token}` };
    const response = await fetch(`${this.url}/api/positions`, {
      method: "POST",
      headers,
      body: JSON.stringify(reports),
    });
    expect(response.status).toBe(200);
  }

  join = (sender, params) => this.send(sender, { "session-type": "chat", ...params });
  raiseAdhoc = (sender, criteria) =>
    this.send(sender, { "adhoc-alert-ind": true, "call-participants-criterias": criteria });
  raise = (sender) => this.send(sender, { "alert-ind": true });
  cancel = (sender) => this.send(sender, { "alert-ind": false });
}

/** Locators and actions for one console. */
export function locatorsOf(page) {
  const rows = (list) => page.getByRole("list", { name: list }).getByRole("button");
  return {
    page,
    banner: page.getByRole("region", { name: "Alarm" }),
    open: rows("Open alerts"),
    closed: rows("Recently closed"),
    detail: page.getByRole("region", { name: "Selected alert" }),
    board: rows("Emergencies in progress"),
    emergency: page.getByRole("region", { name: "Selected emergency" }),
    map: page.getByRole("region", { name: "Map" }),
    health: page.getByLabel("Health"),
    dialog: page.getByRole("dialog"),
    button: (name) => page.getByRole("button", { name, exact: true }),
    press: (key) => page.keyboard.press(key),
    /** The length in seconds of the tone that is looping. */
    tone: () => page.evaluate(() => Math.round(([...tones][0]?.buffer.duration ?? 0) * 10) / 10),
  };
}

function listenToTones() {
  const { start, stop } = AudioBufferSourceNode.prototype;
  globalThis.tones = new Set();
  AudioBufferSourceNode.prototype.start = function () {
    tones.add(this);
    start.call(this);
  };
  AudioBufferSourceNode.prototype.stop = function () {
    tones.delete(this);
    stop.call(this);
  };
}

export const test = base.extend({
  // eslint-disable-next-line no-empty-pattern -- Playwright reads the pattern
  unstarted: async ({}, use) => {
    const tocsin = new Tocsin(await new Core().start());
    await use(tocsin);
    if (tocsin.process?.exitCode === null && !tocsin.process.signalCode) {
      tocsin.process.kill("SIGCONT");
      await tocsin.stop("SIGTERM");
    }
    tocsin.core.socket.close();
    rmSync(tocsin.data, { recursive: true });
  },

  tocsin: async ({ unstarted }, use) => {
    const names = ["users", "groups", "members"];
    unstarted.run(["import", ...names.map((name) => resolve(`../tests/directory/${name}.csv`))]);
    unstarted.run(["operator", "--role", "admin", "Admin"], PASSWORD);
    await unstarted.start();
    await use(unstarted);
  },

  /** Opens a new browser context. A page error or a CSP violation fails the test. */
  openPage: async ({ browser, unstarted }, use) => {
    const [contexts, errors] = [[], []];
    await use(async () => {
      contexts.push(await browser.newContext());
      const page = await contexts.at(-1).newPage();
      page.on("pageerror", (error) => errors.push(error));
      page.on("console", (line) => /Security Policy/.test(line.text()) && errors.push(line.text()));
      await page.addInitScript(listenToTones);
      await page.goto(unstarted.url);
      return locatorsOf(page);
    });
    await Promise.all(contexts.map((context) => context.close()));
    expect(errors).toEqual([]);
  },

  openDesk: async ({ tocsin, openPage }, use) => {
    await use(async (name = "Desk 1", role = "dispatcher") => {
      tocsin.run(["operator", "--role", role, name], PASSWORD);
      const desk = await openPage();
      await signIn(desk, name, PASSWORD);
      await expect(desk.health).toContainText("signed in");
      return desk;
    });
  },

  drill: async ({ unstarted, openPage }, use) => {
    await unstarted.start("--drill");
    await use(await openPage());
  },
});

export async function signIn({ page, button }, name, password) {
  await page.getByLabel("Name").fill(name);
  await page.getByLabel("Password").fill(password);
  await button("Sign in").click();
}
