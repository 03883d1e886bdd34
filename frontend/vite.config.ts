import { defineConfig, type Plugin } from "vite";

/** KaTeX lists each font in three formats, and every browser that can run the page takes the first. */
const onlyWoff2: Plugin = {
  name: "only-woff2",
  enforce: "pre",
  transform: (css, id) =>
    id.endsWith("katex.min.css") ? css.replace(/,url\([^)]+\.(woff|ttf)\) format\("[^"]+"\)/g, "") : null,
};

export default defineConfig({
  base: "./",
  plugins: [onlyWoff2],
  build: {
    outDir: "../backend/hopfscope/web/static",
    emptyOutDir: true,
    assetsInlineLimit: 0,
    reportCompressedSize: false,
    // Each of Plotly's two bundles is one file of this size, loaded when a figure needs it.
    chunkSizeWarningLimit: 2000,
  },
  server: { proxy: { "/api": "http://127.0.0.1:8000" } },
});
