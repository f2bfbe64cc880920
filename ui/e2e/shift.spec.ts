import { readFileSync } from "node:fs";

import { ALERT_TONE, expect, test } from "./fixtures";

test("an alert escalates to the supervisor, who hands it to the dispatcher", async ({
  tocsin,
  openDesk,
}) => {
  await tocsin.stop("SIGTERM");
  tocsin.settings = "[alerts]\nescalate_s = 6";
  await tocsin.start();
  const [day, chief] = [await openDesk("Day"), await openDesk("Chief", "supervisor")];
  await tocsin.raise("medic4");
  await expect(chief.banner).toContainText("1 unacknowledged");
  await chief.press("s");

  await expect(chief.banner).toContainText("1 escalated");
  await expect(day.open).toContainText(["Escalated"]);
  await expect(day.detail.getByRole("button", { name: "Hand over…" })).toBeDisabled();
  await chief.press("a");
  await expect.poll(day.tone).toBe(0);
  await chief.press("o");
  await chief.dialog.getByLabel("To").selectOption("Day");
  await chief.button("Hand over").click();

  await expect(day.banner).toContainText("1 handed to you");
  await expect.poll(day.tone).toBe(ALERT_TONE);
  await day.press("a");
  await expect(chief.detail).toContainText("Day confirmed having it");
  await expect.poll(day.tone).toBe(0);
  await chief.press("d");
  await expect(chief.dialog).toContainText("Day dispatcher, with 1 alert");
});

test("history is searched, charted, exported, and printed for one incident", async ({
  tocsin,
  openDesk,
}) => {
  const { page, button, press, detail } = await openDesk("Chief", "supervisor");
  await tocsin.raise("medic4");
  await expect(detail).toContainText("3 of 3");
  await press("c");
  await press("2");
  await press("Enter");
  await expect(detail).toContainText("Cancel confirmed");
  await tocsin.raise("medic9");
  await tocsin.raise("cadet");

  await button("History").click();
  const rows = page.locator("tbody tr");
  await expect(rows).toContainText([
    /Cadet 1.*Refused/,
    /Medic 9.*Never.*Still open/,
    /Medic 4.*After .* s.*Resolved/,
  ]);
  await expect(page.getByRole("figure", { name: "Alerts by day, 3 in all" })).toBeVisible();
  await expect(page.getByLabel("never: 2")).toBeVisible();
  await page.getByLabel("Unit").fill("MEDIC");
  await expect(rows).toHaveCount(2);
  await page.getByLabel("Outcome").selectOption("Resolved");
  await expect(rows).toHaveCount(1);
  await expect(page.locator("[aria-busy=true]")).toHaveCount(0);
  const [download] = await Promise.all([
    page.waitForEvent("download"),
    button("Export CSV").click(),
  ]);
  expect(
    readFileSync(await download.path(), "utf8")
      .trim()
      .split("\n"),
  ).toHaveLength(2);

  await page.getByTitle("Open its report").click();
  await page.emulateMedia({ media: "print" });
  await expect(page.getByRole("article")).toContainText(
    /Alert 1: Medic 4.*Cancelled by Chief: resolved.*Battalion 1/,
  );
  await expect(button("Print")).toBeHidden();
  await page.emulateMedia({ media: "screen" });
  await press("Escape");
  await page.getByLabel("To", { exact: true }).fill("2020-01-01");
  await expect(page.getByText("a last day that is not before it")).toBeVisible();
});

test("the ladder shows an alert's messages, decoded, and its refusal", async ({
  tocsin,
  openDesk,
}) => {
  const { page, button, press, detail, open } = await openDesk();
  await tocsin.raise("medic4");
  await tocsin.raise("outsider");
  await expect(detail).toContainText("3 of 3");
  await press("i");
  const rows = page.getByRole("list", { name: "Messages" }).locator("summary");
  await expect(rows).toContainText([
    "MESSAGE from medic4",
    "200 OK to medic4",
    "MESSAGE to chief",
    "from chief",
  ]);
  await rows.filter({ hasText: "MESSAGE to chief" }).click();
  await expect(detail).toContainText(/OrganisationCounty EMS.*Call-ID: /s);
  const [download] = await Promise.all([
    page.waitForEvent("download"),
    button("Download pcap").click(),
  ]);
  expect(download.suggestedFilename()).toBe("alert-1.pcap");

  await open.nth(1).click();
  await press("i");
  await expect(rows.last()).toContainText("120 user is not affiliated to this group");

  tocsin.core.socket.send("hello?", tocsin.sipPort, "127.0.0.1");
  await button("Signalling").click();
  await page.getByRole("tab", { name: "Unreadable" }).click();
  await expect(rows).toContainText(["it is not a SIP message"]);
});
