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
  vector[2] prior_nu;
}
parameters {
  real f_mu;
  real f_omega;
  real<lower=0> f_alpha;
  real f_gamma;
  real<lower=0, upper=1> f_beta;
  real<lower=0> f_nu;
}
model {
  real nu = 2 + f_nu;
  real beta = 2 * f_beta - 1;
  real omega = 2 * (1 - beta) * log(scale)
               + f_omega * sqrt(square(1 - beta) + square(0.1 * f_alpha) + 1e-6);
  real abs_mean = sqrt(f_nu / pi()) * exp(lgamma((nu - 1) / 2) - lgamma(nu / 2));
  // The recursion is in -ln(h) / 2, which saves operations on every date.
  real intercept = (f_alpha * abs_mean - omega) / 2;
  real gain = -(f_gamma + f_alpha) / 2;
  real loss = -(f_gamma - f_alpha) / 2;
  vector[T] e = y - (centre + scale * f_mu);
  vector[T] level;
  vector[T] z;
  level[1] = -(omega + beta * log(dot_self(e) / T)) / 2;
  z[1] = e[1] * exp(level[1]);
  for (t in 2 : T) {
    level[t] = fma(beta, level[t - 1], fma(z[t - 1] < 0 ? loss : gain, z[t - 1], intercept));
    z[t] = e[t] * exp(level[t]);
  }

  f_mu ~ normal(prior_mu[1], prior_mu[2]);
  f_omega ~ normal(prior_omega[1], prior_omega[2]);
  f_alpha ~ gamma(prior_alpha[1], prior_alpha[2]);
  f_gamma ~ normal(prior_gamma[1], prior_gamma[2]);
  f_beta ~ beta(prior_beta[1], prior_beta[2]);
  f_nu ~ lognormal(prior_nu[1], prior_nu[2]);
  z ~ student_t(nu, 0, sqrt(f_nu / nu));
  target += sum(level);
}
