Feature: Cleaning readings
  A short gap is filled and marked, so that a bill is neither too low nor passed off as measured.

  Background:
    Given I apply the definitions in ".."

  Scenario: A short gap is filled
    Given the value for "meter" is "meter-1"
    When I upload the file "short-gap.csv" with the transformation "fleet_readings"
    Then I expect the run to be "succeeded"
    And I expect for datasource with id "${meter}" a channel with channel classifier "clean" which is "not source"
    And I expect in "clean" of "${meter}" only these readings:
      | time             | value | quality   |
      | 2025-03-03 08:00 | 0.8   | measured  |
      | 2025-03-03 08:15 | 1     | measured  |
      | 2025-03-03 08:30 | 2     | estimated |
      | 2025-03-03 08:45 | 3     | estimated |
      | 2025-03-03 09:00 | 4     | measured  |
    And I expect in "raw" of "${meter}" these annotations:
      | time             | name |
      | 2025-03-03 08:30 | gap  |
      | 2025-03-03 08:45 | gap  |
    And at most 40% of "clean" is estimated
