import base from "../playwright.config";

export default { ...base, testDir: ".", workers: 1, outputDir: "../test-results" };
