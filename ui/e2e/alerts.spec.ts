import { user } from "./core";
import { ALERT_TONE, expect, QUIET, test } from "./fixtures";

test("an alert is handled from the keyboard, live on two desks", async ({ tocsin, openDesk }) => {
  const [one, two] = [await openDesk("Desk 1"), await openDesk("Desk 2")];
  await expect(one.health).toContainText("2 desks signed in");
  await expect(one.page.getByRole("heading", { name: "No open alerts" })).toBeVisible();

  await tocsin.raise("medic4");
  for (const desk of [one, two]) {
    await expect(desk.banner).toContainText(/1 unacknowledged.*Medic 4/);
    await expect(desk.detail).toContainText(/Fireground North.*None was sent.*3 of 3/);
    await expect.poll(desk.tone).toBe(ALERT_TONE);
  }

  await one.press("a");
  await expect(two.open).toContainText(["Acknowledged by Desk 1"]);
  await expect(two.button("Acknowledge")).toBeDisabled();
  await expect.poll(two.tone).toBe(QUIET);

  await one.press("n");
  await one.page.keyboard.type("cancel? ask scene\n");
  await expect(two.detail).toContainText("Note by Desk 1: cancel? ask scene");
  await expect(one.dialog).toBeHidden();

  await one.press("c");
  await expect(one.dialog).toContainText("Cancel the alert from Medic 4 in Fireground North?");
  await one.press("1");
  await one.press("Enter");
  await expect(two.closed).toContainText(["Cancel confirmed"]);
  await expect(two.detail).toContainText("by Desk 1 · False alarm");
  await expect(two.open).toHaveCount(0);
  const cancels = tocsin.core.told.filter((line) => line.endsWith("false"));
  expect(cancels.sort()).toEqual(["chief false", "medic4 false", "medic9 false", "patrol31 false"]);
});

test("a cancel needs a reason, and can be backed out of", async ({ tocsin, openDesk }) => {
  const desk = await openDesk();
  await tocsin.raise("medic4");
  await desk.button("Cancel alert…").click();
  await desk.button("Cancel the alert").click();
  await expect(desk.dialog.locator("input:invalid")).toHaveCount(3);
  await tocsin.raise("medic4");
  await expect(desk.dialog).toContainText("Medic 4 has just pressed again");
  await desk.press("Escape");
  await desk.press("a");
  await expect(desk.open).toContainText([/pressed 2 times.*Acknowledged/]);
});

/** Holds the desk's acknowledgement on its way to the engine until `cancel` has taken effect. */
async function acknowledgeDuring(desk, cancel) {
  await desk.page.route("**/acknowledge*", (route) => cancel().then(() => route.continue()), {
    times: 1,
  });
  const answer = desk.page.waitForResponse("**/acknowledge*");
  await desk.button("Acknowledge").click();
  await answer;
}

test("an acknowledge that races a cancel from the network hides nothing", async ({
  tocsin,
  openDesk,
}) => {
  const desk = await openDesk();
  await tocsin.raise("medic4");
  await acknowledgeDuring(desk, () => tocsin.cancel("medic4"));

  await expect(desk.detail).toContainText("It changed just now");
  await expect(desk.open).toContainText(["Cancelled by Medic 4"]);
  await expect(desk.banner).toContainText("No open alerts");
  await desk.press("a");
  await expect(desk.closed).toContainText(["Cancel confirmed"]);
});

test("an acknowledge that races another desk's cancel revives nothing", async ({
  tocsin,
  openDesk,
}) => {
  const [one, two] = [await openDesk("Desk 1"), await openDesk("Desk 2")];
  await tocsin.raise("medic4");
  await two.button("Cancel alert…").click();
  await two.page.getByLabel("Resolved").check();
  await acknowledgeDuring(one, async () => {
    await two.button("Cancel the alert").click();
    await expect(two.dialog).toBeHidden();
  });

  await expect(one.closed).toContainText(["Cancel confirmed"]);
  await expect(one.open).toHaveCount(0);
  await expect(one.detail).toContainText("Cancelled by Desk 2: resolved");
  await expect(one.detail).not.toContainText("Acknowledged by Desk 1");
  expect(tocsin.core.told.filter((line) => line.endsWith("true"))).toHaveLength(3);
});

test("silence is for one desk, works over a dialog, and ends with a new alert", async ({
  tocsin,
  openDesk,
}) => {
  const [one, two] = [await openDesk("Desk 1"), await openDesk("Desk 2")];
  await tocsin.raise("medic4");
  await one.button("Cancel alert…").click();
  await one.button("Silence 30 s").click();
  await expect(one.banner).toContainText(/1 unacknowledged.*Silenced, \d+ s/);
  await expect.poll(one.tone).toBe(QUIET);
  await expect(two.detail).toContainText("Tone silenced for 30 s by Desk 1");
  expect(await two.tone()).toBe(ALERT_TONE);

  await tocsin.raise("medic9");
  await expect.poll(one.tone).toBe(ALERT_TONE);
  await one.press("s");
  await expect.poll(one.tone).toBe(QUIET);
});

test("new alerts take no focus and move nothing", async ({ tocsin, openDesk }) => {
  const desk = await openDesk();
  const boxes = (...locators) => Promise.all(locators.map((locator) => locator.boundingBox()));
  const idleBanner = await boxes(desk.banner, desk.button("Silence 30 s"));
  await tocsin.raise("medic4");
  await desk.button("Add note").focus();
  const before = await boxes(desk.open.first(), desk.button("Acknowledge"));

  await tocsin.raise("medic9");
  await expect(desk.open).toContainText(["Medic 4", "Medic 9"]);
  await expect(desk.detail.getByRole("heading")).toHaveText("Medic 4");
  await expect(desk.button("Add note")).toBeFocused();
  expect(await boxes(desk.open.first(), desk.button("Acknowledge"))).toEqual(before);
  expect(await boxes(desk.banner, desk.button("Silence 30 s"))).toEqual(idleBanner);

  // A row that closes under the pointer keeps its place until the pointer leaves.
  await desk.open.last().hover();
  await tocsin.cancel("medic4");
  await expect(desk.open.first()).toContainText("Cancelled by Medic 4");
  await desk.press("a");
  await expect(desk.open).toContainText(["Cancel confirmed", "Medic 9"]);
  await desk.banner.hover();
  await expect(desk.open).toHaveCount(1);
  await desk.press("u");
  await expect(desk.detail.getByRole("heading")).toHaveText("Medic 9");
});

test("a refused alert sounds, says why, and stays until it is closed", async ({
  tocsin,
  openDesk,
}) => {
  const desk = await openDesk();
  expect(await tocsin.raise("cadet")).toBe(403);
  await expect(desk.detail).toContainText("Nobody else was told: the user has no right");
  await expect.poll(desk.tone).toBe(ALERT_TONE);
  await desk.press("a");
  await expect(desk.open).toContainText(["Refused, with Desk 1"]);
  for (const key of ["c", "3", "Enter"]) await desk.press(key);
  await expect(desk.closed).toContainText(["Nobody to tell"]);
});

test("a hostile name stays text on every screen", async ({ tocsin, openDesk }) => {
  const name = `=1+1 <img src=x onerror=alert(1)> & "co'\nsecond line`;
  tocsin.import(
    `id,name,organisation\n${user("medic4")}${`,"${name.replaceAll('"', '""')}"`.repeat(2)}`,
  );
  const { page, button, detail, press } = await openDesk("Root", "admin");
  const staysText = async (locator) => {
    await expect(locator).toContainText(name);
    await expect(page.locator("img")).toHaveCount(0);
  };
  await tocsin.raise("medic4");
  await staysText(detail.getByRole("heading"));
  await staysText(detail.getByRole("tabpanel"));
  await press("i");
  await detail.getByText("to chief").click();
  await staysText(detail.getByRole("tabpanel"));
  await button("History").click();
  await staysText(page.getByRole("table"));
  await page.getByTitle("Open its report").click();
  await staysText(page.getByRole("article"));
  await button("Admin").click();
  for (const screen of ["Users", "Members"]) {
    await button(screen).click();
    await staysText(page.getByRole("table"));
  }
});

test("a flood of 5,000 is listed by group, with one tone", async ({ tocsin, openDesk }) => {
  const desk = await openDesk();
  await desk.page.mouse.move(0, 0);
  await tocsin.raise("medic4");
  for (let first = 1; first < 5000; first += 49) {
    const senders = Array.from({ length: Math.min(49, 5000 - first) }, (_, n) => first + n);
    const group = (n) => ({
      "mcptt-request-uri": `sip:${n % 5 ? "stores" : "north"}@groups.example.org`,
    });
    await Promise.all(
      senders.map((n) => tocsin.send(`stranger${n}`, { "alert-ind": true, ...group(n) })),
    );
  }
  await expect(desk.banner).toContainText("5000 unacknowledged");
  await expect(desk.open).toContainText([
    /Fireground North.*1,000 alerts/,
    /Medic 4/,
    /Stores.*4,000 waiting/,
  ]);
  expect(await desk.page.evaluate(() => tones.size)).toBe(1);

  await desk.press("g");
  await expect(desk.detail).toContainText("Stores");
  await desk.press("a");
  await expect(desk.banner).toContainText("4999 unacknowledged");
  await desk.open.filter({ hasText: "3,999 waiting" }).click();
  await expect(desk.open.nth(2)).toContainText("with Desk 1");
  await expect(desk.open.nth(3)).toContainText("stranger");
  expect(await desk.open.count()).toBeLessThan(40);
});

test("a cancel that another system never confirms can be closed by a supervisor", async ({
  tocsin,
  openDesk,
}) => {
  await tocsin.stop("SIGTERM");
  tocsin.sipSettings = "t1_ms = 20";
  await tocsin.start();
  const [dispatcher, supervisor] = [await openDesk(), await openDesk("Desk 2", "supervisor")];
  const notification = {
    "mcptt-request-uri": user("engine12"),
    "mcptt-calling-user-id": user("patrol31"),
    "mcptt-calling-group-id": "sip:central@groups.example.org",
    "alert-ind": true,
  };
  expect(await tocsin.core.send(tocsin.sipPort, notification, "participating")).toBe(200);
  await expect(dispatcher.detail).toContainText(/Police Central.*Has the alert/);

  for (const key of ["c", "2", "Enter"]) await dispatcher.press(key);
  await expect(dispatcher.detail).toContainText("Has not cancelled: no confirmation came");
  await expect(dispatcher.open).toContainText(["Cancel failed"]);
  await expect(dispatcher.button("Close here only…")).toBeDisabled();
  await supervisor.button("Close here only…").click();
  for (const key of ["2", "Enter"]) await supervisor.press(key);
  await expect(dispatcher.closed).toContainText(["Closed here only"]);
});
