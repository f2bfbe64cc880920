// Every screen, in both themes and at both extremes of size.

import AxeBuilder from "@axe-core/playwright";

import { expect, PASSWORD, signIn, test } from "./fixtures";

const SIZES = [
  { width: 1280, height: 720 },
  { width: 3840, height: 2160 },
];

/** Elements that overflow the window sideways, or below it with no scrolling. */
function overflowing() {
  const scrolls = (box) =>
    box !== null &&
    (/auto|scroll/.test(getComputedStyle(box).overflowY) || scrolls(box.parentElement));
  return [...document.querySelectorAll("button, input, select, h2, th, .top > *, .health > *")]
    .filter((element) => {
      const { right, bottom } = element.getBoundingClientRect();
      return right > innerWidth + 1 || (bottom > innerHeight + 1 && !scrolls(element));
    })
    .map((element) => element.outerHTML);
}

async function axeViolations(page) {
  const { violations } = await new AxeBuilder({ page }).setLegacyMode().analyze();
  const serious = violations.filter(({ impact }) => impact === "serious" || impact === "critical");
  return serious.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`));
}

for (const theme of ["night", "day"]) {
  test(`every screen is accessible and fits, by ${theme}`, async ({ tocsin, openPage }) => {
    test.slow();
    await tocsin.place({ medic4: [51.5, -0.1], chief: [51.501, -0.1], medic9: [51.502, -0.103] });
    await tocsin.raise("medic4");
    await tocsin.raise("cadet");
    await tocsin.raiseAdhoc("medic9", "default");
    await tocsin.join("chief", { "emergency-ind": true, "alert-ind": false });
    const desk = await openPage();
    const { page, button, press } = desk;
    await page.evaluate((theme) => localStorage.setItem("theme", theme), theme);
    await page.reload();

    const examine = async (name, words) => {
      await expect(page.getByText(words).first()).toBeVisible();
      for (const size of SIZES) {
        await page.setViewportSize(size);
        await expect.poll(() => page.evaluate(overflowing), `${name} at ${size.width}`).toEqual([]);
        if (process.env.SCREENSHOTS)
          await page.screenshot({
            path: `${process.env.SCREENSHOTS}/${theme}-${size.width}-${name}.png`,
          });
      }
      await page.setViewportSize(SIZES[0]);
      expect.soft(await axeViolations(page), name).toEqual([]);
    };
    const dialog = async (name, open, words) => {
      await open;
      await examine(name, words);
      await press("Escape");
    };

    await examine("sign-in", "Password");
    await signIn(desk, "Admin", PASSWORD);
    await examine("alerts", "Emergency alert from Medic 4");
    await press("i");
    await page.getByText("from medic4").first().click();
    await examine("ladder", "Other end");
    await dialog("cancel", press("c"), "Keep it open");
    await dialog("hand-over", press("o"), "Their desk sounds");
    await dialog("keys", press("?"), "Close a dialog");
    await dialog("rejected", press("r"), "Times");
    for (const [name, words] of [
      ["Emergencies", "Started by"],
      ["Adhoc groups", "Unit, and why"],
      ["Signalling", "to chief"],
      ["Criteria", "default"],
      ["History", "3 in all"],
    ]) {
      await page.getByRole("navigation", { name: "Screens" }).getByRole("button", { name }).click();
      await examine(name, words);
    }
    await page.getByTitle("Open its report").last().click();
    await examine("report", "Battalion 1");

    await button("Admin").click();
    const pages = page.getByRole("navigation", { name: "Admin pages" }).getByRole("button");
    await expect(pages).toHaveCount(10);
    for (const name of await pages.allTextContents()) {
      await button(name).click();
      await examine(
        name,
        {
          Start: "done",
          Import: "Encoding",
          Tokens: "Revoke",
          Settings: "Our domain",
          Changes: "Operator Admin",
        }[name] ?? "Remove",
      );
    }
    await button("Users").click();
    await dialog("user", button("Edit Medic 4").click(), "Only if it is not");
  });
}

test("a drill is accessible, and fits with its label and the trainer's panel", async ({
  drill,
}) => {
  await drill.page.setViewportSize(SIZES[0]);
  await expect(drill.open).toHaveCount(2);
  await expect.poll(() => drill.page.evaluate(overflowing)).toEqual([]);
  expect(await axeViolations(drill.page)).toEqual([]);
});
