// From sending an alert to the end of the frame that shows it, in Chromium.

import { expect, test } from "../e2e/fixtures";

const SAMPLES = 300;
const now = () => performance.timeOrigin + performance.now();

function whenPainted(words) {
  const banner = document.querySelector(".banner");
  globalThis.painted = new Promise((resolve) => {
    const observer = new MutationObserver(() => {
      if (!banner.textContent.trim().startsWith(words)) return;
      observer.disconnect();
      // A task that is posted in a frame runs once that frame is drawn.
      requestAnimationFrame(() =>
        setTimeout(() => resolve(performance.timeOrigin + performance.now())),
      );
    });
    observer.observe(banner, { subtree: true, childList: true, characterData: true });
  });
}

for (const open of [0, 5000]) {
  test(`with ${open} alerts open`, async ({ tocsin, openDesk }) => {
    test.setTimeout(600_000);
    const names = Array.from({ length: open + SAMPLES }, (_, n) => `m${n}`);
    const group = (n) => `sip:g${Math.floor(n / 20)}@groups.example.org`;
    const user = (name) => `sip:${name}@users.example.org`;
    tocsin.import(
      `id\n${names.map(user).join("\n")}`,
      `id,emergency\n${[...new Set(names.map((_, n) => `${group(n)},yes`))].join("\n")}`,
      `group,user\n${names.map((name, n) => `${group(n)},${user(name)}`).join("\n")}`,
    );
    await tocsin.place(
      Object.fromEntries(names.map((name, n) => [name, [51 + (n % 97) / 500, (n % 89) / 500]])),
    );
    const raise = (n) =>
      tocsin.send(names[n], { "alert-ind": true, "mcptt-request-uri": group(n) });
    for (let n = 0; n < open; n++) await raise(n);
    const { page, banner } = await openDesk();
    await expect(banner).toContainText(open ? `${open} unacknowledged` : "No open alerts");

    const times = [];
    for (let n = open; n < names.length; n++) {
      // The pause is out of step with frames and heartbeats, so that alerts meet every phase of them.
      await page.waitForTimeout(207);
      await page.evaluate(whenPainted, `${n + 1} unacknowledged`);
      const sent = now();
      await raise(n);
      times.push((await page.evaluate(() => painted)) - sent);
    }
    times.sort((a, b) => a - b);
    const [median, high, worst] = [0.5, 0.99, 0.9999].map((part) =>
      times[Math.floor(SAMPLES * part)].toFixed(0),
    );
    console.log(
      `Alert to pixels, from ${open} open: median ${median}, 99% ${high}, worst ${worst} ms of ${SAMPLES}`,
    );
  });
}
