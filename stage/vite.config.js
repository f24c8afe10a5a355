import { defineConfig } from "vite";

// The binary embeds whatever is in dist, so the names must be the same at every build.
export default defineConfig({
  build: {
    target: "es2020",
    emptyOutDir: false,
    modulePreload: false,
    chunkSizeWarningLimit: 1200,
    rollupOptions: { output: { entryFileNames: "stage.js", assetFileNames: "stage[extname]" } },
  },
});
