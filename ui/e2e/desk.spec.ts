import { expect, FAULT_TONE, test } from "./fixtures";

test("a desk says when the engine hangs or dies, and resumes by itself", async ({
  tocsin,
  openDesk,
}) => {
  const desk = await openDesk();
  const lost = desk.page.getByText("This desk has lost the engine");
  tocsin.process.kill("SIGSTOP");
  await expect(lost).toBeVisible();
  await expect.poll(desk.tone).toBe(FAULT_TONE);
  tocsin.process.kill("SIGCONT");
  await expect(lost).toBeHidden();

  await tocsin.stop("SIGKILL");
  await expect(lost).toBeVisible();
  await expect(desk.banner).not.toContainText("No open alerts");
  await tocsin.start();
  await tocsin.raise("medic4");
  await expect(desk.open).toContainText(["Medic 4"]);
  await expect(lost).toBeHidden();
});

test("the theme is remembered, and the keys are listed", async ({ openDesk }) => {
  const desk = await openDesk();
  await desk.button("Day theme").click();
  await desk.page.reload();
  await expect(desk.page.locator("body")).toHaveCSS("background-color", "rgb(246, 247, 249)");
  await expect(desk.health).toContainText("signed in");
  await desk.press("?");
  await expect(desk.dialog).toContainText("Silence this desk for 30 s");
});

test("blocked sound is a fault until a click turns it on", async ({ openDesk }) => {
  const { page, banner, health } = await openDesk();
  // Playwright's own calls count as gestures, so start the page as a browser would without one.
  await page.addInitScript(() => {
    globalThis.AudioContext = class extends AudioContext {
      constructor() {
        super();
        this.suspend();
      }
    };
  });
  await page.reload();
  await expect(banner).toContainText("No sound: click anywhere to turn it on");
  await expect(health).toContainText("Sound off");
  await banner.click();
  await expect(health).toContainText("Sound · Test");
});
