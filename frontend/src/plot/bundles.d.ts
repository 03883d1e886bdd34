declare module "plotly.js-cartesian-dist-min";
declare module "plotly.js-gl3d-dist-min";
