# The Monte Carlo design of Curti (2012), manuscript I: error in each source of data in turn, with the others
# exact, and then in all three at about the size of the real fit's residuals. Refits keep the config's weights.
# It suits any fit that has catches, surveys, their age compositions, and diets.
#
#   mscaa selftest three --design configs/manuscript-1-design.yaml
replicates: 400
intervals: false                        # the study used none; true adds coverage, and is slower

cases:
  catch 0.2:
    errors: {catch: {sd: 0.2}, catch_age_composition: {sample_size: 500}, others: none}
  catch 0.4:
    errors: {catch: {sd: 0.4}, catch_age_composition: {sample_size: 75}, others: none}
  catch 0.6:
    errors: {catch: {sd: 0.6}, catch_age_composition: {sample_size: 40}, others: none}
  catch 0.8:
    errors: {catch: {sd: 0.8}, catch_age_composition: {sample_size: 20}, others: none}

  survey 0.2:
    errors: {survey_index: {sd: 0.2}, survey_age_composition: {sample_size: 1000}, others: none}
  survey 0.4:
    errors: {survey_index: {sd: 0.4}, survey_age_composition: {sample_size: 200}, others: none}
  survey 0.6:
    errors: {survey_index: {sd: 0.6}, survey_age_composition: {sample_size: 100}, others: none}
  survey 0.8:
    errors: {survey_index: {sd: 0.8}, survey_age_composition: {sample_size: 60}, others: none}

  diet 2500:
    errors: {diet: {sample_size: 2500}, others: none}
  diet 500:
    errors: {diet: {sample_size: 500}, others: none}
  diet 100:
    errors: {diet: {sample_size: 100}, others: none}
  diet 50:
    errors: {diet: {sample_size: 50}, others: none}
  diet 10:
    errors: {diet: {sample_size: 10}, others: none}

  all:
    replicates: 500
    errors:
      catch: {sd: 0.1}
      catch_age_composition: {sample_size: 1000}
      survey_index: {sd: 0.4}
      survey_age_composition: {sample_size: 200}
      diet: {sample_size: 10}
