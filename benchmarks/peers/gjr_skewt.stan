data {
  int<lower=2> T;
  vector[T] y;
  real centre;
  real<lower=0> scale;
  vector[2] prior_mu;
  vector[2] prior_omega;
  vector[2] prior_alpha;
  vector[2] prior_gamma;
  vector[2] prior_beta;
  vector[2] prior_skew;
  vector[2] prior_nu;
  // A quadrature rule on (0, 1).
  vector[12] nodes;
  vector[12] weights;
}
parameters {
  real f_mu;
  real<lower=0> f_omega;
  real<lower=0, upper=1> f_alpha;
  real<lower=0, upper=1> f_gamma;
  real<lower=0, upper=1> f_beta;
  real<lower=0> f_skew;
  real<lower=0> f_nu;
}
model {
  // w = v z + m has Fernandez and Steel's density, which is c times that of a folded t.
  real nu = 2 + f_nu;
  real unit = sqrt(f_nu / nu);
  real shrink = inv(f_skew);
  real c = 2 / (f_skew + shrink);
  real abs_mean = sqrt(f_nu / pi()) * exp(lgamma((nu - 1) / 2) - lgamma(nu / 2));
  real m = abs_mean * (f_skew - shrink);
  real v = sqrt(square(f_skew) + square(shrink) - 1 - square(m));
  // E[z^2 [z < 0]]: in closed form up to the mode, and by quadrature from there to the mean.
  vector[12] between = exp(
                           student_t_lpdf(0 | nu, 0, unit)
                           - (nu + 1) / 2
                             * log1p(square(nodes * (m * (m < 0 ? f_skew : shrink))) / f_nu));
  real losses = c / square(v)
                * (shrink / 2 * (square(shrink) + 2 * m * abs_mean * shrink + square(m))
                   + m ^ 3 * dot_product(weights .* square(1 - nodes), between));
  real room = (1 - f_alpha) * (1 - f_gamma);
  real gain = f_alpha / (1 - losses);
  real loss = f_gamma * (1 - f_alpha) / losses;
  real beta = f_beta * room;
  real omega = f_omega * square(scale)
               * sqrt(square(room - beta) + square(0.15 * (1 - room)) + 1e-6);

  vector[T] e = y - (centre + scale * f_mu);
  vector[T] shock;
  vector[T] h;
  vector[T] w;
  for (t in 1 : T) {
    shock[t] = (e[t] < 0 ? loss : gain) * square(e[t]);
  }
  h[1] = omega + mean(shock) + beta * dot_self(e) / T;
  for (t in 2 : T) {
    h[t] = fma(beta, h[t - 1], omega + shock[t - 1]);
  }
  for (t in 1 : T) {
    w[t] = fma(v, e[t] * inv_sqrt(h[t]), m);
    w[t] *= w[t] < 0 ? f_skew : shrink;
  }

  f_mu ~ normal(prior_mu[1], prior_mu[2]);
  f_omega ~ lognormal(prior_omega[1], prior_omega[2]);
  f_alpha ~ beta(prior_alpha[1], prior_alpha[2]);
  f_gamma ~ beta(prior_gamma[1], prior_gamma[2]);
  f_beta ~ beta(prior_beta[1], prior_beta[2]);
  f_skew ~ lognormal(prior_skew[1], prior_skew[2]);
  f_nu ~ lognormal(prior_nu[1], prior_nu[2]);
  w ~ student_t(nu, 0, unit);
  target += T * log(c * v) - sum(log(h)) / 2;
}
