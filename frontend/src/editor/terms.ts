/** The palette: common terms, written for a prey `u` and a predator `v`. */

import { addParameters, type Insertion, keysOf, slotFor } from "./toml";

export interface Term {
  name: string;
  text: string;
  /** Values for the parameters that the model does not have yet. */
  values: Record<string, number>;
}

const term = (name: string, text: string, values: Term["values"]): Term => ({ name, text, values });

/** In these, `w` is the species whose equation is being written, and `z` is another. */
export const TERMS: Record<string, Term[]> = {
  Growth: [
    term("Logistic", "+ r*w*(1 - w/K)", { r: 1, K: 1 }),
    term("Delayed logistic", "+ r*w*(1 - w(t - tau)/K)", { r: 1, K: 1, tau: 1 }),
    term("Weak Allee effect", "+ r*w*(1 - w/K)*(w + a)", { r: 1, K: 1, a: 0.2 }),
    term("Leslie–Gower", "+ w*(m - n*w/(z + p))", { m: 0.4, n: 0.6, p: 0.6 }),
    term("Harvesting", "- h*w", { h: 0.2 }),
    term("Crowded mortality", "- (m1 + m2*w)*w", { m1: 0.5, m2: 0.1 }),
  ],
  "Functional response": [
    term("Holling I", "± c*u*v", { c: 1 }),
    term("Holling II", "± c*u*v/(u + a)", { c: 1, a: 0.5 }),
    term("Holling III", "± c*u^k*v/(u^k + a)", { c: 1, a: 0.5, k: 2 }),
    term("Ivlev", "± c*(1 - exp(-a*u))*v", { c: 1, a: 1 }),
    term("Ratio-dependent", "± b1*u*v/(b2*v + u)", { b1: 1, b2: 1 }),
    term("Beddington–DeAngelis", "± c*u*v/(a + u + b*v)", { c: 1, a: 0.9, b: 0.8 }),
    term("Hunting cooperation", "± (c + alpha*v)*u*v", { c: 1, alpha: 0.2 }),
    term("Maturation delay", "+ exp(-s*tau)*c*u(t - tau)*v(t - tau)/(a + u(t - tau))", {
      s: 0.1,
      tau: 1,
      c: 1,
      a: 0.5,
    }),
  ],
  Movement: [
    term("Diffusion", "+ d_w*lap(w)", { d_w: 0.1 }),
    term("Prey-taxis (attraction)", "- div(chi*w*grad(z))", { chi: 0.5 }),
    term("Predator-taxis (avoidance)", "+ div(xi*w*grad(z))", { xi: 0.5 }),
    term("Volume-filling taxis", "- div(chi*max(1 - w/w_p, 0)*w*grad(z))", { chi: 0.5, w_p: 1 }),
    term("Taxis, Ricker sensitivity", "+ div(xi*w*exp(-eps*w)*grad(z))", { xi: 0.5, eps: 0.5 }),
    term("Taxis, saturating sensitivity", "+ div(xi*w/(1 + eps*w^m)*grad(z))", { xi: 0.5, eps: 0.5, m: 1 }),
    term("Cross-diffusion", "+ d_w*lap(w*(1 + rho*z))", { d_w: 0.1, rho: 0.3 }),
    term("Chemotaxis, written out", "- chi*(dot(grad(w), grad(z)) + w*lap(z))", { chi: 0.5 }),
    term("Memory-based movement", "+ div(d_m*w*grad(w(t - tau)))", { d_m: 0.05, tau: 1 }),
  ],
  "Flow and habitat": [
    term("Advection", "- q*w_x", { q: 0.2 }),
    term("Growth in an uneven habitat", "+ r*w*(1 + a*cos(k*x) - w)", { r: 1, a: 0.5, k: 1 }),
    term("Mortality beyond a refuge", "- h*step(x - l)*w", { h: 1, l: 1.5 }),
    term("Movement toward a resource", "- div(alpha*w*grad(cos(k*x)))", { alpha: 0.1, k: 1 }),
    term("Uneven diffusion", "+ div(d_w*(1 + a*cos(k*x))*grad(w))", { d_w: 0.1, a: 0.5, k: 1 }),
  ],
  "Distributed delays": [
    term("Weak kernel", "- b*w*integral(exp(-s/tau)/tau*w(t - s), s, 0, inf)", { b: 1, tau: 1 }),
    term("Strong kernel", "- b*w*integral(s*exp(-s/tau)/tau^2*w(t - s), s, 0, inf)", { b: 1, tau: 1 }),
    term("Gamma kernel", "- b*w*integral((p/tau)^p*s^(p - 1)*exp(-p*s/tau)/gamma(p)*w(t - s), s, 0, inf)", {
      b: 1,
      tau: 1,
      p: 2.5,
    }),
    term("Window of ages", "- b*w*integral(w(t - s), s, tau, tau + h)/h", { b: 1, tau: 1, h: 0.5 }),
    term("Fading spatial memory", "+ div(d_m*w*grad(integral(exp(-s/tau)/tau*w(t - s), s, 0, inf)))", {
      d_m: 0.05,
      tau: 1,
    }),
  ],
  Forcing: [
    term("Seasonal growth", "+ r*w*(1 + a*sin(2*pi*t/P) - w)", { r: 1, a: 0.5, P: 5 }),
    term("Periodic drive", "+ A*cos(omega*t)", { A: 0.2, omega: 1 }),
    term("Open season", "- h*step(sin(2*pi*t/P))*w", { h: 0.5, P: 5 }),
    term("Pulse", "+ A*step(t - t1)*step(t2 - t)", { A: 0.2, t1: 10, t2: 11 }),
  ],
  Nonlocal: [
    term("Competition with the mean", "- b*w*mean(w)", { b: 0.5 }),
    term("Competition through a kernel", "- b*w*average(exp(-kappa*(x - y)^2), w)", { b: 0.5, kappa: 2 }),
    term("Competition within a radius", "- b*w*average(step(R - abs(x - y)), w)", { b: 0.5, R: 1 }),
  ],
  "To end an equation": [
    term("A signal at equilibrium", "+ d_w*lap(w) - a*w + b*z = 0", { d_w: 1, a: 1, b: 1 }),
    term("Inertia and friction", "- c*w_t = m*w_tt", { c: 1, m: 0.1 }),
  ],
};

/** The term in the model's own species: the first is the prey, which loses what a later one gains. */
export function spelled({ text, values }: Term, species: string[], own: string): Omit<Term, "name"> {
  const prey = species[0] ?? own;
  const other = own === prey ? (species[1] ?? own) : prey;
  const roles: Record<string, string> = { w: own, z: other, u: prey, v: own === prey ? other : own };
  const rename = (source: string) =>
    source.replace(/[A-Za-z][A-Za-z0-9]*/g, (word) =>
      Object.hasOwn(roles, word) ? (roles[word] ?? word) : species.includes(word) ? `${word}0` : word,
    );
  return {
    text: rename(text).replace("±", own === prey ? "-" : "+"),
    values: Object.fromEntries(Object.entries(values).map(([name, value]) => [rename(name), value])),
  };
}

/** The term at the cursor, and its new parameters. Null if there is no equation to put it in. */
export function insertionsOf(chosen: Term, source: string, cursor: number): [Insertion, Insertion] | null {
  const slot = slotFor(source, cursor);
  if (!slot) return null;
  const { text, values } = spelled(chosen, keysOf(source, "equations"), slot.species);
  const hasSign = /[-+*/]\s*$/.test(slot.before);
  const isFirst = /(^|\()\s*$/.test(slot.before);
  const signed = hasSign ? text.slice(2) : isFirst ? text.replace("+ ", (sign, at) => (at ? sign : "")) : text;
  const insert = /(^|[\s(*/])$/.test(slot.before) ? signed : ` ${signed}`;
  return [{ from: slot.at, insert }, addParameters(source, values)];
}
