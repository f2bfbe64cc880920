import usual from "../playwright.config";

export default { ...usual, testDir: ".", workers: 1, outputDir: "../test-results" };
