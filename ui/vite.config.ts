import { defineConfig } from "vite";

export default defineConfig({
  logLevel: "warn",
  // The content security policy allows no inlined fonts.
  build: { assetsInlineLimit: 0, target: ["es2022", "safari16"] },
  server: { proxy: { "/api": "http://127.0.0.1:8090" } },
});
