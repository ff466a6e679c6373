// The nine-species model of docs/model.md as a TMB template, penalised or state-space, for the benchmarks.
//
// It is written for speed. Size preference comes in as data, only linked classes are visited, each predator's
// meal is divided once, and logs are taken only of observed cells. Arrays are flat, year by year. Integer
// arrays hold positions in `theta`, whose element 0 is fixed at 0.
#include <TMB.hpp>

template <class Type>
Type positive(Type x) {
  return CppAD::CondExpGt(x, Type(0), x, Type(0));
}

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_INTEGER(T); DATA_INTEGER(layers); DATA_INTEGER(blocks); DATA_SCALAR(ecosystem);
  DATA_IVECTOR(first); DATA_IVECTOR(ages); DATA_VECTOR(keeps);
  DATA_VECTOR(weight); DATA_VECTOR(spawning); DATA_VECTOR(m1); DATA_VECTOR(consumption); DATA_VECTOR(amount);
  DATA_IVECTOR(log_initial_n); DATA_IVECTOR(log_recruitment); DATA_IVECTOR(log_f);
  DATA_VECTOR(selected); DATA_IVECTOR(selectivity); DATA_VECTOR(timing);
  DATA_IVECTOR(predator); DATA_IVECTOR(prey); DATA_IVECTOR(block); DATA_IVECTOR(log_rho); DATA_VECTOR(g);
  DATA_IVECTOR(total_source); DATA_IVECTOR(total_block); DATA_VECTOR(total_weight); DATA_VECTOR(total_share);
  DATA_VECTOR(total_offset); DATA_VECTOR(total);
  DATA_IVECTOR(age_source); DATA_IVECTOR(age_sample); DATA_VECTOR(age_size); DATA_VECTOR(age);
  DATA_IVECTOR(diet_column); DATA_IVECTOR(diet_first); DATA_IVECTOR(diet_last); DATA_VECTOR(diet_size);
  DATA_VECTOR(diet);
  DATA_VECTOR(initial_weight); DATA_VECTOR(cv_weight); DATA_VECTOR(cv_most);
  DATA_VECTOR(floor_weight); DATA_VECTOR(floor_least);
  DATA_IVECTOR(total_log_sd); DATA_VECTOR(total_given_log_sd); DATA_IVECTOR(q_at);
  DATA_IVECTOR(log_n); DATA_IVECTOR(effect_at); DATA_IVECTOR(error_at); DATA_IVECTOR(error_about);
  DATA_IVECTOR(error_survivors); DATA_IVECTOR(error_log_sd); DATA_VECTOR(error_given_log_sd);
  DATA_VECTOR(prior_mean); DATA_VECTOR(prior_precision);
  PARAMETER_VECTOR(fixed); PARAMETER_VECTOR(effects);
  vector<Type> theta = fixed;
  for (int i = 0; i < effects.size(); i++) theta(effect_at(i)) = effects(i);

  const int S = first.size(), C = keeps.size(), links = predator.size(), width = C + blocks * C;
  const Type tiny = 1e-30;
  vector<Type> n(C), b(C), food(C), per_food(C), m2(C), f(C), mean_z(C), alive(C), rho(links), s(layers * C);
  vector<Type> taken(T * layers * C), sums(T * layers * S), shares(T * width), found(blocks * C);
  vector<Type> biomass(T * S), ssb(T * S), survivors(T * C);
  mean_z.setZero(); sums.setZero(); shares.setZero(); biomass.setZero(); ssb.setZero();
  for (int l = 0; l < links; l++) rho(l) = exp(theta(log_rho(l)));
  for (int i = 0; i < layers * C; i++) s(i) = selectivity(i) ? theta(selectivity(i)) : selected(i);
  for (int c = 0; c < C; c++) n(c) = exp(theta(log_initial_n(c)));
  Type nll = 0;

  for (int t = 0, start = 0; t < T; t++) {
    Type other = ecosystem;
    for (int c = 0; c < C; c++) { b(c) = n(c) * weight(t * C + c); other -= b(c); }
    food.fill(other);
    int at = start;
    for (int l = 0; l < links; l++)
      for (int p = first(predator(l)); p < first(predator(l)) + ages(predator(l)); p++) {
        Type sum = 0;
        for (int a = 0; a < ages(prey(l)); a++) sum += g(at++) * b(first(prey(l)) + a);
        food(p) += found(block(l) * C + p) = rho(l) * sum;
      }
    for (int c = 0; c < C; c++) { per_food(c) = 1 / food(c); shares(t * width + c) = other * per_food(c); }
    for (int c = 0; c < C; c++) food(c) = consumption(t * C + c) * b(c) * per_food(c);
    m2.setZero();
    for (int l = 0; l < links; l++)
      for (int p = first(predator(l)); p < first(predator(l)) + ages(predator(l)); p++) {
        Type rate = rho(l) * food(p);
        for (int a = 0; a < ages(prey(l)); a++) m2(first(prey(l)) + a) += g(start++) * rate;
        shares(t * width + C + block(l) * C + p) = found(block(l) * C + p) * per_food(p);
      }

    for (int i = 0; i < S; i++) {
      Type effort = log_f(t * S + i) ? exp(theta(log_f(t * S + i))) : Type(0);
      for (int c = first(i); c < first(i) + ages(i); c++) {
        f(c) = effort * s(c);
        Type z = m1(t * C + c) + f(c) + m2(c);
        alive(c) = n(c) * exp(-z);
        mean_z(c) += z;
        for (int k = 0; k < layers; k++) {
          int cell = (t * layers + k) * C + c;
          taken(cell) = k ? s(k * C + c) * n(c) * exp(-timing((k - 1) * C + c) * z) : f(c) / z * (n(c) - alive(c));
          sums((t * layers + k) * S + i) += amount(cell) * taken(cell);
        }
        if (floor_weight(t * C + c) > 0) {
          Type gap = positive(floor_least(c) - b(c));
          nll += floor_weight(t * C + c) * gap * gap;
        }
        biomass(t * S + i) += b(c);
        ssb(t * S + i) += spawning(t * C + c) * n(c);
      }
      if (t + 1 == T) continue;
      n(first(i)) = exp(theta(log_recruitment((t + 1) * S + i)));
      for (int c = first(i) + 1; c < first(i) + ages(i); c++) {
        survivors(t * C + c) = alive(c - 1) + keeps(c) * alive(c);
        n(c) = log_n((t + 1) * C + c) ? exp(theta(log_n((t + 1) * C + c))) : survivors(t * C + c);
      }
    }
  }

  vector<Type> log_q(total_block.maxCoeff() + 1), gap(total.size());
  for (int i = 0; i < log_q.size(); i++) log_q(i) = q_at(i) ? theta(q_at(i)) : Type(0);
  for (int i = 0; i < total.size(); i++) {
    gap(i) = log(total(i) + total_offset(i)) - log(sums(total_source(i)) + total_offset(i));
    if (total_share(i) > 0) log_q(total_block(i)) += total_share(i) * gap(i);
  }
  for (int i = 0; i < total.size(); i++) {
    Type residual = gap(i) - log_q(total_block(i));
    Type inflation = total_log_sd(i) ? theta(total_log_sd(i)) - total_given_log_sd(i) : Type(0);
    nll += total_weight(i) * exp(-2 * inflation) * residual * residual + inflation;
  }

  for (int i = 0; i < error_at.size(); i++) {
    Type about = error_survivors(i) < 0 ? theta(error_about(i)) : log(survivors(error_survivors(i)));
    Type log_sd = error_log_sd(i) ? theta(error_log_sd(i)) : error_given_log_sd(i);
    Type z = (theta(error_at(i)) - about) * exp(-log_sd);
    nll += z * z / 2 + log_sd - error_given_log_sd(i);
  }
  for (int i = 0; i < prior_mean.size(); i++) {
    Type off = theta(i + 1) - prior_mean(i);
    if (prior_precision(i) > 0) nll += prior_precision(i) * off * off / 2;
  }

  vector<Type> sampled(age_size.size());
  sampled.setZero();
  for (int i = 0; i < age.size(); i++) {
    sampled(age_sample(i)) += taken(age_source(i));
    if (age(i) > 0) nll += age_size(age_sample(i)) * age(i) * (log(age(i)) - log(taken(age_source(i)) + tiny));
  }
  for (int i = 0; i < sampled.size(); i++) nll += age_size(i) * log(sampled(i));

  for (int i = 0; i < diet.size(); i++) {
    if (!(diet(i) > 0)) continue;
    Type sum = 0;
    for (int t = diet_first(i); t <= diet_last(i); t++) sum += shares(t * width + diet_column(i));
    nll += diet_size(i) * diet(i) * (log(diet(i)) - log(sum / Type(diet_last(i) - diet_first(i) + 1) + tiny));
  }

  for (int i = 0; i < S; i++) {
    Type steady = exp(theta(log_initial_n(first(i)))), mean = 0, variance = 0;
    for (int c = first(i) + 1; c < first(i) + ages(i) && initial_weight(c) > 0; c++) {
      steady *= exp(-mean_z(c - 1) / Type(T));
      Type off = exp(theta(log_initial_n(c))) - steady;
      nll += initial_weight(c) * off * off;
    }
    if (!(cv_weight(i) > 0)) continue;
    for (int t = 1; t < T; t++) mean += theta(log_recruitment(t * S + i)) / Type(T - 1);
    for (int t = 1; t < T; t++) {
      Type off = theta(log_recruitment(t * S + i)) - mean;
      variance += off * off / Type(T - 1);
    }
    Type excess = positive(sqrt(variance + tiny) / mean - cv_most(i));
    nll += cv_weight(i) * excess * excess;
  }
  ADREPORT(biomass);
  ADREPORT(ssb);
  return nll;
}
